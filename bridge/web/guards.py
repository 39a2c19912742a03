"""Who may look, and who may change the output."""

import asyncio
import hmac
import ipaddress
import re
import socket
from collections.abc import Iterable
from weakref import WeakValueDictionary

from aiohttp import web
from aiohttp.typedefs import Handler

from bridge.plan.page import Page

REQUEST_BYTES = 4096  # for a body, an address and a WebSocket message alike; a header may have 8190
CONNECTIONS = 64
VIEWERS = 16

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_ALLOWS = "Token-Allows"  # a header, which tells the page which of the tokens it was given
ADDRESS_PAUSE_S = 0.5  # after a wrong token, before the next from that address is looked at
COMMON_PAUSE_S = 0.1  # and before any other is


def with_body_limit(request: web.Request, most: int) -> web.Request:
    """For a handler that takes a larger body. One that streams `request.content` must also count for itself."""
    if (size := request.content_length or 0) > most:
        raise web.HTTPRequestEntityTooLarge(most, size, text=f"This is too large. Send at most {most} bytes.")
    return request.clone(client_max_size=most + 1)


class Guard:
    """Refuses a request with a foreign host name, from another site, or without the token that it needs."""

    def __init__(
        self, page: Page, editing: Iterable[web.AbstractRouteDef], scenes: Iterable[web.AbstractRouteDef]
    ) -> None:
        """The `editing` routes need `web.edit`, and so the token, even for a GET and on loopback.

        Only the `scenes` routes also take the scene token.
        """
        self._editing, self._scenes = (
            {route.handler for route in routes if isinstance(route, web.RouteDef)} for routes in (editing, scenes)
        )
        tokens = {"all": page.token, "scenes": page.scene_token}
        self._token = TokenCheck({allows: token for allows, token in tokens.items() if token}) if page.token else None
        self.edit = page.edit
        self.control = "token" if page.token else "open" if page.local else "none"
        machine = socket.gethostname()
        names = "localhost", machine, f"{machine.partition('.')[0]}.local", *page.hosts, *page.fleet_hosts
        self._names = {name.lower() for name in names}

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        if not self._is_ours(host, request):  # a name that another site has pointed at us
            raise web.HTTPForbidden(
                text="This host name is not the bridge's. Use its address, or list it under web: hosts."
            )
        origin = request.headers.get("Origin")
        embedded = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and request.path != "/"
        if embedded or (origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}")):
            raise web.HTTPForbidden(text="Requests from another site are refused.")
        needs_edit = request.match_info.handler in self._editing
        if needs_edit and not self.edit:
            raise web.HTTPForbidden(text="Editing is off. Set edit: true and a token under web: in the mapping.")
        if needs_edit or request.method not in ("GET", "HEAD"):
            await self._check_token(request)
        return await handler(request)

    def _is_ours(self, host: str, request: web.Request) -> bool:
        if not (match := re.fullmatch(r"(?:\[(.+)\]|([^:]+))(?::[0-9]+)?", host)):
            return False
        name = match[1] or match[2]
        try:
            address = ipaddress.ip_address(name)
        except ValueError:
            return name in self._names
        reached_at = request.get_extra_info("sockname", ("",))[0]
        return address.is_loopback or address.is_unspecified or str(address) == reached_at or name in self._names

    async def _check_token(self, request: web.Request) -> None:
        if self.control == "none":
            raise web.HTTPForbidden(
                text="The page is on the network, so changes need a token. Set web: token in the mapping."
            )
        if not self._token:
            return
        if not (allows := await self._token.allows(request)):
            raise web.HTTPUnauthorized(
                text="This needs the mapping's web token.", headers={"WWW-Authenticate": "Bearer"}
            )
        request[_ALLOWS] = allows
        if allows == "scenes" and request.match_info.handler not in self._scenes:
            raise web.HTTPForbidden(text="This token allows only scenes and the level. Use the mapping's web token.")


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    if _ALLOWS in request:
        response.headers[_ALLOWS] = request[_ALLOWS]


class ConnectionLimit:
    """Accepts each new connection. At the limit, it closes the oldest one that is not an open page."""

    def __init__(self, server: web.Server, viewers: set[web.RequestHandler]) -> None:
        self._server, self._viewers = server, viewers

    def __call__(self) -> asyncio.Protocol:
        connected = [each for each in self._server.connections if each.transport]
        others = [each for each in connected if each not in self._viewers]
        for oldest in others[: max(len(connected) + 1 - CONNECTIONS, 0)]:
            oldest.force_close()
        return self._server()


class TokenCheck:
    """Compares tokens so slowly that guessing is hopeless.

    The right one waits too, or a quick answer would give it away.

    Each address has one place in the common queue. So a stranger's guesses hold another address up for one short
    pause, however many are sent at once.
    """

    def __init__(self, tokens: dict[str, str]) -> None:
        """By what each allows."""
        self._right = {allows: f"Bearer {token}".encode() for allows, token in tokens.items()}
        self._common = asyncio.Lock()
        self._by_address: WeakValueDictionary[str | None, asyncio.Lock] = WeakValueDictionary()

    async def allows(self, request: web.Request) -> str | None:
        if not (given := request.headers.get("Authorization")):
            return None
        async with self._by_address.setdefault(request.remote, asyncio.Lock()):
            async with self._common:
                if request.transport is None:  # it has hung up, so it learns nothing and need hold up nobody
                    return None
                for allows, right in self._right.items():
                    if hmac.compare_digest(given.encode(errors="replace"), right):
                        return allows
                await asyncio.sleep(COMMON_PAUSE_S)
            await asyncio.sleep(ADDRESS_PAUSE_S - COMMON_PAUSE_S)
        return None
