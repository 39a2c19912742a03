"""The page's own files, and the manual, which only the Debian package holds."""

import re
from pathlib import Path

from aiohttp import web

STATIC = Path(__file__).with_name("static")
MANUAL = Path(__file__).with_name("manual")
# The manual's theme has its scripts and icons in line. Nothing of a user's is in those pages.
_MANUAL_POLICY = "default-src 'self' 'unsafe-inline' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"


def routes(manual: Path = MANUAL) -> list[web.AbstractRouteDef]:
    pages = {str(path.relative_to(manual)) for path in manual.rglob("*") if path.is_file()}

    async def index(request: web.Request) -> web.Response:
        text = (STATIC / "index.html").read_text("utf-8")
        return web.Response(text=text if pages else re.sub("<footer>.*</footer>", "", text), content_type="text/html")

    async def page(request: web.Request) -> web.FileResponse:
        if (name := request.match_info["name"] or "index.html") not in pages:
            raise web.HTTPNotFound
        return web.FileResponse(manual / name, headers={"Content-Security-Policy": _MANUAL_POLICY})

    return [web.get("/", index), web.static("/static", STATIC), web.get("/manual/{name:.*}", page)]
