"""Debian's own packages, for any release and processor, from this machine's mirror. It needs no root."""

import hashlib
import os
import platform
import shutil
import subprocess
import time
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "pixelbridge")
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
FRESH_S = 7 * 24 * 3600


def mirror() -> str:
    """Where this machine gets Debian from."""
    release = platform.freedesktop_os_release().get("VERSION_CODENAME")
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", f"Release: {release}", "Origin: Debian"]
    return [*subprocess.check_output(query, text=True).split(), "http://deb.debian.org/debian/"][0]


def download(release: str, architecture: str, packages: list[str]) -> list[Path]:
    """The .deb files of these packages and of all that they depend on. They are fetched once a week."""
    wanted = sorted(set(packages))
    folder = CACHE / f"{release}-{architecture}-{hashlib.sha256(' '.join(wanted).encode()).hexdigest()[:8]}"
    complete = folder / "complete"
    if not complete.exists() or time.time() - complete.stat().st_mtime > FRESH_S:
        shutil.rmtree(folder, ignore_errors=True)
        for name in "lists/partial", "archives/partial", "none":
            (folder / name).mkdir(parents=True)
        (folder / "status").touch()
        (folder / "sources.list").write_text(f"deb [signed-by={KEYRING}] {mirror()} {release} main\n")
        settings = {
            "APT::Architecture": architecture,
            "APT::Architectures::": architecture,
            "APT::Sandbox::User": "root",  # apt's own user cannot enter a home folder
            "Acquire::Languages": "none",
            "Dir::Cache": folder,
            "Dir::Etc::SourceList": folder / "sources.list",
            "Dir::Etc::SourceParts": folder / "none",
            "Dir::State": folder,
            "Dir::State::status": folder / "status",
        }
        apt = ["apt-get", "-qq", *(f"-o{key}={value}" for key, value in settings.items())]
        subprocess.run([*apt, "update", "--error-on=any"], check=True)
        subprocess.run([*apt, "install", "--download-only", "--no-install-recommends", *wanted], check=True)
        complete.touch()
    return sorted(folder.glob("archives/*.deb"))
