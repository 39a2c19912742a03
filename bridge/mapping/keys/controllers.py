"""The values of `controllers`."""

import ipaddress
import re
from typing import Annotated

from bridge.mapping.syntax import values as v

HOST_NAME = r"[a-z0-9_][a-z0-9_-]{0,62}(?:\.[a-z0-9_][a-z0-9_-]{0,62}){0,9}"


def _place(value: object) -> tuple[str, int | None]:
    fix = "write its address or host name, such as 192.168.1.21 or pi-east.local:8080"
    match = re.fullmatch(rf"(?:http://)?({HOST_NAME})\.?(?::([0-9]{{1,5}}))?/?", v.plain(value, fix).lower())
    if not match or not 0 < int(match[2] or 1) < 65536:
        raise v.Misread(value, fix)
    if re.fullmatch(r"(?:.*\.)?(?:[0-9]+|0x[0-9a-f]*)", match[1]):  # the system would read 192.168.21 as 192.168.0.21
        try:
            ipaddress.IPv4Address(match[1])
        except ValueError:
            raise v.Misread(value, fix) from None
    return match[1], int(match[2]) if match[2] else None


Place = Annotated[tuple[str, int | None], *v.typed(_place, v.TEXT_FORM)]
