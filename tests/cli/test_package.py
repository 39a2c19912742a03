"""What the package's postinst does to the service's files. tests/slow/test_deb.py runs it under systemd."""

import sys

import pytest

from bridge.cli.package import refusal
from bridge.install.installer import LINK, PLACES, Installer
from bridge.install.mapping_folder import MappingFolder
from bridge.install.unit_text import UNIT
from tests.support.mappings import one_chain

OWN_COMMAND = "[Service]\nExecStart=\nExecStart=/opt/pixelbridge/bin/pixelbridge run /srv/show.yaml\n"


def follow(root, monkeypatch, first):
    monkeypatch.setattr(sys, "prefix", "/usr/lib/pixelbridge/venv.abcdef")
    steps = Installer(root).follow_package(first)
    for step in steps:
        if step.do:
            step.do()
    return [step.text for step in steps]


@pytest.fixture
def unit(tmp_path):
    """Of an install by pip."""
    (tmp_path / "etc/pixelbridge").mkdir(parents=True)
    for step in Installer(tmp_path).install("east", editing=True, new_mapping=False):
        if step.do:
            step.do()
    return tmp_path / PLACES[UNIT][1:]


def test_a_takeover_keeps_the_node_the_editing_and_a_disabled_service(tmp_path, unit, monkeypatch):
    (tmp_path / LINK[1:]).unlink()
    follow(tmp_path, monkeypatch, first=True)
    assert "ExecStart=/usr/bin/pixelbridge run /etc/pixelbridge/show.yaml" in unit.read_text()
    assert "venv.abcdef" not in unit.read_text()
    installer = Installer(tmp_path)
    assert (installer.installed_node(), installer.allows_editing()) == ("east", True)
    assert not (tmp_path / LINK[1:]).is_symlink()


@pytest.mark.parametrize("name", [UNIT, f"{UNIT}.d/override.conf"])
def test_a_command_of_the_users_own_is_left_alone(tmp_path, unit, monkeypatch, name):
    (unit.parent / name).write_text(OWN_COMMAND)
    before = unit.read_text()
    (said,) = follow(tmp_path, monkeypatch, first=True)
    assert (said.startswith(f"keep {unit.parent / name}"), unit.read_text()) == (True, before)


@pytest.mark.parametrize("first", [True, False])
def test_only_the_first_install_makes_a_unit_that_is_not_there(tmp_path, monkeypatch, first):
    follow(tmp_path, monkeypatch, first)
    assert (tmp_path / LINK[1:]).is_symlink() == first


def test_a_version_is_refused_only_if_it_could_run_nothing(tmp_path, unit):
    state = MappingFolder(tmp_path)
    assert refusal(Installer(tmp_path), state) is None
    (tmp_path / "etc/pixelbridge/show.yaml").write_text(one_chain("") + "from_the_future: 1\n")
    assert "from_the_future" in refusal(Installer(tmp_path), state)
    (tmp_path / "last-good.yaml").write_text(one_chain(""))
    assert refusal(Installer(tmp_path), state) is None
