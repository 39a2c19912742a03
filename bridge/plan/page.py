"""Where the page is served, as the mapping's `web` and the option `--web` say it."""

import ipaddress
import re
from dataclasses import dataclass, field

SHORTEST_TOKEN = 12


@dataclass(frozen=True)
class Page:
    """Where the page is served, and who may use it."""

    host: str = "127.0.0.1"
    port: int = 8080
    token: str | None = field(default=None, repr=False)
    hosts: tuple[str, ...] = ()  # further names by which it may be reached
    edit: bool = False  # whether the token may read and change the mapping and its clips
    scene_token: str | None = field(default=None, repr=False)  # allows only the Scenes view and its routes
    fleet_hosts: tuple[str, ...] = ()  # those of `controllers`, which count as `hosts` but mean no proxy

    @property
    def local(self) -> bool:
        """Whether only this machine can reach it. Further names mean a proxy in front."""
        return ipaddress.ip_address(self.host).is_loopback and not self.hosts

    @property
    def everywhere(self) -> bool:
        """Whether it is served on every network, so that `host` is no address to type."""
        return ipaddress.ip_address(self.host).is_unspecified

    def url(self, host: str) -> str:
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}/"


def host_and_port(text: str) -> tuple[str, int]:
    """`8080`, `0.0.0.0`, `0.0.0.0:8080` or `[::1]:8080`. Raises ValueError."""
    if text.isdecimal():
        text = f"{Page.host}:{text}"
    match = re.fullmatch(r"(?:\[(.*)\]|([^:]*))(?::([0-9]{1,5}))?", text.lower().replace("localhost", Page.host))
    if not match or not 0 < (port := int(match[3] or Page.port)) < 65536:
        raise ValueError(text)
    return str(ipaddress.ip_address(match[1] or match[2] or Page.host)), port
