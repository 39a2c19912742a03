"""Whether a user may open devices."""

import stat
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from bridge.doctor.finding import Finding


@dataclass(frozen=True)
class User:
    """Whose access to the devices is checked."""

    name: str
    uid: int
    groups: Collection[int]


def access(root: Path, devices: Sequence[str], user: User, group: str) -> Finding:
    """One finding for devices that `group` should have."""
    for device in devices:
        try:
            node = (root / device.lstrip("/")).stat()
        except OSError as error:
            return Finding("problem", f"{device} cannot be used: {error.strerror}", "reboot")
        mode = stat.S_IMODE(node.st_mode)
        granted = mode >> 6 if user.uid == node.st_uid else mode >> 3 if node.st_gid in user.groups else mode
        if user.uid != 0 and granted & 6 != 6:
            fix = f"sudo usermod -aG {group} {user.name}, and log in again"
            if node.st_gid == 0 or mode >> 3 & 6 != 6:
                fix = f"sudo pixelbridge install MAPPING, which adds a udev rule for the group {group}; then {fix}"
            return Finding("problem", f"{user.name} has no permission to use {device}", fix)
    if len(devices) > 1:
        return Finding("ok", f"{user.name} may use {', '.join(devices)}")
    return Finding("ok", f"{devices[0]} is there, and {user.name} may use it")
