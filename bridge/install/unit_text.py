"""The text of the unit and of the other files that `install` writes."""

import re
import shutil
import sys
import zlib
from pathlib import Path

USER = "pixelbridge"  # and its group
GROUPS = "spi", "gpio", "video"  # the unit gives it these too
UNIT = "pixelbridge.service"
MAPPING = "/etc/pixelbridge/show.yaml"
STATE = "/var/lib/pixelbridge"
HIDDEN = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")  # from the service, by its sandbox
PACKAGE = Path("/usr/lib/pixelbridge")  # each version of the Debian package runs from a venv of its own in there
PACKAGE_PROGRAM = "/usr/bin/pixelbridge"
_PACKAGE_CONDITIONS = f"""[Unit]
# It waits for its first mapping, and outlasts a removal of the package.
ConditionPathExists=|{MAPPING}
ConditionPathExists=|{STATE}/last-good.yaml
ConditionFileIsExecutable={PACKAGE_PROGRAM}
"""


class InstallError(Exception):
    """The service cannot be set up. Its text says why."""


def signed(text: str) -> str:
    """The checksum tells a file of an earlier install, which may be replaced, from one that was edited."""
    checksum = zlib.crc32(text.encode())
    return f"# Written by `pixelbridge install`, which leaves it alone once edited: {checksum:08x}\n{text}"


def is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    text = path.read_text(errors="replace")
    return not text or text == signed(text.partition("\n")[2])


def fill_in(unit: str, node: str | None) -> str:
    program = Path(shutil.which(sys.argv[0]) or sys.argv[0]).resolve()
    python = _quoted(sys.executable)
    if Path(sys.prefix).parent == PACKAGE:  # these names outlast an upgrade, so an edited unit does too
        program, python = Path(PACKAGE_PROGRAM), f"{PACKAGE}/current/bin/python"
        unit = unit.replace("[Unit]\n", _PACKAGE_CONDITIONS)
    words = [str(program), "run", MAPPING, "--state-dir", STATE, *([f"--node={node}"] if node else [])]
    if re.search(r"""["'\\$]""", words[0]):  # systemd takes these in an argument, but not in the program's path
        words = ["/bin/sh", "-c", 'exec "$0" "$@"', *words]
    lines = ["ExecStart=" + " ".join(_quoted(word).replace("$", "$$") for word in words)]
    needed = {Path(sys.prefix), Path(sys.base_prefix), Path(__file__).parents[2], program.parent}
    lines += [
        f"BindReadOnlyPaths={_quoted(str(folder))}"
        for folder in sorted(needed)
        if any(map(folder.is_relative_to, HIDDEN)) and not needed.intersection(folder.parents)
    ]
    unit = unit.replace("/opt/pixelbridge/bin/python", f"/usr/bin/env {python.replace('$', '$$')}")
    return re.sub(r"^ExecStart=.*$", lambda _: "\n".join(lines), unit, flags=re.MULTILINE)


def _quoted(word: str) -> str:
    """For a unit file, where % starts a specifier."""
    if not word.isprintable():
        raise InstallError(f"a unit file cannot hold {word!r}; choose a plainer name")
    word = word.replace("%", "%%")
    return word if re.fullmatch(r"[\w/.=@%+-]+", word) else '"' + re.sub(r'(["\\])', r"\\\1", word) + '"'
