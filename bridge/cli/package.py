"""What the Debian package's postinst asks of the version that it installs: `check`, then `first` or `upgrade`."""

import subprocess
import sys
from pathlib import Path

from bridge.board.board import BOARDS
from bridge.install.installer import NAME, Installer
from bridge.install.mapping_folder import MappingFolder
from bridge.install.unit_text import MAPPING, STATE, UNIT, InstallError
from bridge.mapping.load import parse_mapping
from bridge.output.show import prepare
from bridge.plan import limits
from bridge.plan.problems import MappingError
from bridge.text import printable


def refusal(installer: Installer, state: MappingFolder) -> str | None:
    """Why this version could run neither the mapping nor its last good copy, as after going back too far."""
    errors = []
    for folder, name in (installer.folder, NAME), (state, "last-good.yaml"):
        if (content := folder.read(name, limits.FILE_BYTES + 1)) is None:
            continue
        try:
            plan = parse_mapping(content, MAPPING)
            if node := installer.installed_node():
                prepare(plan, BOARDS["unknown"], node)
        except MappingError as error:
            errors.append(str(error))
        else:
            return None
    return errors[0] if errors else None


def main(step: str) -> None:
    installer = Installer(Path("/"))
    if step == "check":
        running = installer.systemd and not subprocess.call(["systemctl", "is-active", "--quiet", UNIT])
        if running and not installer.own_command() and (why := refusal(installer, MappingFolder(Path(STATE)))):
            fix = "Change the mapping and install again, or install the version that you had."
            sys.exit(f"{why}\nThis version refuses the mapping, so the one before it goes on running. {fix}")
        return
    try:
        for each in installer.follow_package(first=step == "first"):
            if each.do:
                each.do()
            elif each.text.startswith("keep "):
                print(printable(each.text))
    except InstallError as error:  # the package is whole all the same, and systemd goes on trying
        print(printable(str(error)), file=sys.stderr)
    if installer.folder.is_free(NAME):
        print("The service starts as soon as it has a mapping: `sudo pixelbridge install MAPPING`.")


if __name__ == "__main__":
    main(sys.argv[1])
