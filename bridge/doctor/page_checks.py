"""The doctor's checks on where the controller and its page are found, and whether the page can save."""

import os
import stat
from collections.abc import Iterator
from pathlib import Path

from bridge.board.addresses import input_addresses, page_text
from bridge.doctor.access import User
from bridge.doctor.finding import Finding
from bridge.install.installer import Installer
from bridge.install.unit_text import MAPPING
from bridge.plan.plan import Plan


def addresses(plan: Plan) -> Iterator[Finding]:
    if found := input_addresses(plan.inputs.listen):
        yield Finding("ok", f"a console finds this controller at {' and '.join(found)}")
    if plan.page:
        yield Finding("ok", f"the page is at {page_text(plan.page)}")


def editing(root: Path, plan: Plan, user: User) -> Iterator[Finding]:
    """The service needs both the folder's mode and a gap in its sandbox. `install` sets the two to suit the mapping."""
    installer, wanted = Installer(root), bool(plan.page and plan.page.edit)
    folder = Path(os.path.abspath(plan.file)).parent
    if folder != installer.folder.path or Path(plan.file).name != Path(MAPPING).name:
        if wanted and user.uid == os.geteuid() and not os.access(folder, os.W_OK):
            text = f"`web.edit` is on, but {user.name} cannot write in {folder}, so the page cannot save"
            yield Finding("problem", text, "move the mapping to a folder of that user's, or take `edit` out")
        return
    fix = f"sudo pixelbridge install {MAPPING}"
    if not wanted:
        if installer.allows_editing():
            yield Finding("warning", f"`web.edit` is off, but the service may still write in {folder}", fix)
    elif os.path.islink(plan.file):
        text = f"`web.edit` is on, but {plan.file} is a link, so the page cannot save"
        yield Finding("problem", text, f"put the file itself there, and then {fix}")
    elif installer.allows_editing() and folder.stat().st_mode & stat.S_IWGRP:
        yield Finding("ok", f"the page can save in {folder}")
    else:
        text = f"`web.edit` is on, but the service cannot write in {folder}, so the page cannot save"
        yield Finding("problem", text, fix)
