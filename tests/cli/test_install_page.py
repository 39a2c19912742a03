"""`install` opens the page only when asked, and lets the service write only while the page edits."""

import os
import pty
import re
import subprocess

import pytest
import yaml

from bridge.doctor.access import User
from bridge.doctor.page_checks import editing
from bridge.mapping.load import load_mapping
from tests.cli.test_install import MAPPING, OWNER, STRANGER, succeeds
from tests.support import fseq
from tests.support.board import PIXELBRIDGE
from tests.support.mappings import one_chain
from tests.support.needs import need

DROP_IN = "etc/systemd/system/pixelbridge.service.d/editing.conf"
SHOW = one_chain("", pixels=1, above="# My show\nlooks:\n  a: {clip: town/a.fseq}\n")


@pytest.fixture
def install(cli, card, tmp_path):
    (tmp_path / "town").mkdir()
    (tmp_path / "town/a.fseq").write_bytes(fseq.version_2([bytes(3)] * 3))
    (tmp_path / "show.yaml").write_text(SHOW)

    def call(*options, source="show.yaml", status=0):
        done = cli("install", source, "--root", card, *options)
        assert done.returncode == status, done.stderr
        assert (tmp_path / "show.yaml").read_text() == SHOW
        return done.stdout + done.stderr

    return call


def web(card):
    return yaml.safe_load((card / MAPPING).read_text()).get("web")


def test_the_page_is_opened_and_closed_and_an_upgrade_loses_nothing(install, card):
    assert "for this controller only" in install()
    install("--page", "edit", "--dry-run")
    assert ((card / MAPPING).read_text(), (card / DROP_IN).exists()) == (SHOW, False)

    token = re.search(r"Its token is ((?:[a-z]{4}-){3}[a-z]{4})\n", install("--page", "edit"))[1]
    assert web(card) == {"listen": "0.0.0.0:8080", "token": token, "edit": True}
    edited = (card / MAPPING).read_text().replace("bar", "truss")
    (card / MAPPING).write_text(edited)
    (clip := card / "etc/pixelbridge/town/a.fseq").write_bytes(b"recorded")
    said = install()
    assert token not in said
    assert "0.0.0.0" not in said
    assert ((card / MAPPING).read_text(), clip.read_bytes(), (card / DROP_IN).exists()) == (edited, b"recorded", True)

    (card / MAPPING).write_text(edited + "[")
    assert "has mistakes" in install("--page", "local", status=1)
    install()
    assert (card / DROP_IN).exists()
    (card / MAPPING).write_text(edited)

    install("--page", "local", source=card / MAPPING)
    assert (card / MAPPING).read_text() == edited.replace("0.0.0.0", "127.0.0.1").replace("true", "false")
    assert not (card / DROP_IN).exists()


@pytest.mark.parametrize(("typed", "keys"), [("\n", ""), ("y\nn\n", "listen token"), ("y\n\n", "listen token edit")])
def test_it_asks_on_a_terminal(card, tmp_path, typed, keys):
    (tmp_path / "show.yaml").write_text(one_chain(""))
    keyboard, terminal = pty.openpty()
    os.write(keyboard, typed.encode())
    command = [PIXELBRIDGE, "install", tmp_path / "show.yaml", "--root", card]
    subprocess.run(command, stdin=terminal, stdout=terminal, stderr=terminal, timeout=60, check=True)
    os.close(terminal)
    assert b"Open it to the network?" in os.read(keyboard, 4096)
    os.close(keyboard)
    assert list(web(card) or ()) == keys.split()


def test_the_service_writes_only_with_editing_and_the_owner_always(install, card, monkeypatch):
    need("systemd-sysusers", "systemd-tmpfiles", root=True)
    monkeypatch.setenv("SUDO_UID", str(OWNER))
    (card / MAPPING).with_name("acts").joinpath("one").mkdir(parents=True)
    install("--page", "edit")
    subprocess.run(["systemd-sysusers", f"--root={card}"], check=True, capture_output=True)
    service = [int(each) for each in (card / "etc/passwd").read_text().split(":")[2:4]]
    save, append = "sed -i s/bar/baz/ pixelbridge/show.yaml", "echo '# mine' >>pixelbridge/show.yaml"

    def boot():
        done = subprocess.run(["systemd-tmpfiles", "--create", f"--root={card}"], capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")

    def verdicts():
        return [each.verdict for each in editing(card, load_mapping(card / MAPPING), User("root", 0, ()))]

    boot()
    assert verdicts() == ["ok"]
    # As the page saves: a new file of the service's, with the mode of the old one.
    page = "cd -P pixelbridge; umask 077; cat show.yaml >new; chmod --reference=show.yaml new; mv new show.yaml"
    page += "; touch acts/one/a.fseq"  # and as a push puts a clip into a subfolder
    for _ in range(2):  # on the card's first boot, and after an upgrade
        assert succeeds(card, *service, f"set -e; {page}")
        boot()
        assert succeeds(card, OWNER, OWNER, f"{append} && {save}")
        assert not succeeds(card, STRANGER, OWNER, "cat pixelbridge/show.yaml")
        install()

    assert succeeds(card, *service, "sed -i /edit:/d pixelbridge/show.yaml")
    assert verdicts() == ["warning"]
    install()
    boot()
    assert verdicts() == []
    assert not succeeds(card, *service, f"{save} || {append}")
    assert succeeds(card, OWNER, OWNER, "sed -i 's/^web:/&\\n  edit: true/' pixelbridge/show.yaml")
    assert verdicts() == ["problem"]


@pytest.mark.parametrize("name", ["show.yaml", "town", "town/a.fseq"])
def test_no_link_in_the_folder_is_followed(install, card, tmp_path, name):
    need(root=True)
    install("--page", "edit")
    link, outside = card / "etc/pixelbridge" / name, tmp_path / "outside"
    link.rename(tmp_path / "aside")
    outside.mkdir() if name == "town" else outside.touch()
    link.symlink_to(outside)
    os.lchown(link, STRANGER, -1)
    before = outside.stat()
    assert f"keep {link}, which is a link" in install()
    install("--page", "network", status=int(name == "show.yaml"))
    assert f"{link} is a link that" in install(source=card / MAPPING, status=1)
    assert (outside.stat(), outside.stat().st_ctime_ns) == (before, before.st_ctime_ns)
