import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.support.board import PIXELBRIDGE
from tests.support.mappings import one_chain
from tests.support.needs import need

UNIT = "etc/systemd/system/pixelbridge.service"
LINK = "etc/systemd/system/multi-user.target.wants/pixelbridge.service"
MAPPING = "etc/pixelbridge/show.yaml"
OTHERS = [
    "etc/tmpfiles.d/pixelbridge.conf",
    "etc/sysctl.d/60-pixelbridge.conf",
    "etc/sysusers.d/pixelbridge.conf",
    "etc/udev/rules.d/90-pixelbridge.rules",
]


@pytest.fixture
def install(cli, card):
    def call(*options, keys=""):
        done = cli("install", "show.yaml", "--root", card, *options, mapping=one_chain(keys))
        assert done.returncode == 0, done.stderr
        return done.stdout

    return call


def files(card):
    found = (path for path in card.rglob("*") if path.is_symlink() or path.is_file())
    return {str(path.relative_to(card)): path.lstat().st_mtime_ns for path in found}


def test_a_dry_run_changes_nothing(install, card):
    assert f"would write {card / UNIT}" in install("--dry-run")
    assert not card.exists()


def test_it_can_be_run_twice_and_undone(install, card):
    install()
    first = files(card)
    assert sorted(first) == sorted([UNIT, LINK, MAPPING, *OTHERS])
    assert f"ExecStart={PIXELBRIDGE} run /{MAPPING} " in (card / UNIT).read_text()
    install()
    install("--undo", "--dry-run")
    assert files(card) == first
    install("--undo")
    assert list(files(card)) == [MAPPING]


def test_what_a_user_edited_is_neither_overwritten_nor_removed(install, card):
    install()
    edited = (card / UNIT).read_text() + "Nice=1\n"
    (card / UNIT).write_text(edited)
    assert "differs" in install(keys="universe: 9")
    install("--undo")
    assert ((card / MAPPING).read_text(), (card / UNIT).read_text()) == (one_chain(""), edited)


def test_its_own_earlier_unit_is_replaced(install, card):
    install()
    install("--node", 'stage "left" 100% $HOME')
    install()  # as an upgrade does
    assert r'"--node=stage \"left\" 100%% $$HOME"' in (card / UNIT).read_text()


def test_a_wrong_mapping_installs_nothing(cli, card):
    assert cli("install", "show.yaml", "--root", card, mapping=one_chain("universe: 0")).returncode == 2
    assert not card.exists()


def test_systemd_accepts_the_unit_and_finds_it_well_confined(install, card):
    need("systemd-analyze")
    install()
    verify = subprocess.run(["systemd-analyze", "verify", "--man=no", card / UNIT], capture_output=True, text=True)
    assert (verify.returncode, verify.stdout + verify.stderr) == (0, "")
    report = subprocess.check_output(["systemd-analyze", "security", "--offline=true", card / UNIT], text=True)
    assert float(re.search(r"exposure level for \S+ ([0-9.]+)", report)[1]) <= 2.5
    assert not re.search(r"^(After|Wants|Requires)=.*network", (card / UNIT).read_text(), re.MULTILINE)


def test_sysusers_makes_the_user_and_the_group(install, card):
    need("systemd-sysusers", root=True)
    install()
    subprocess.run(["systemd-sysusers", f"--root={card}"], check=True, capture_output=True)
    assert (card / "etc/passwd").read_text().startswith("pixelbridge:")
    assert "spi:" in (card / "etc/group").read_text()


def test_files_that_a_full_disk_left_empty_are_written_again(install, card):
    install()
    whole = {name: (card / name).read_text() for name in (UNIT, MAPPING, *OTHERS)}
    for name in whole:
        (card / name).write_text("")
    assert "keep" not in install()
    assert {name: (card / name).read_text() for name in whole} == whole


OWNER, STRANGER = 4321, 4322


def succeeds(card, user, group, script):
    ids = {"user": user, "group": group, "extra_groups": []}
    return subprocess.run(["sh", "-c", script], cwd=card / "etc", capture_output=True, **ids).returncode == 0


@pytest.mark.parametrize("upgrade", [False, True])
def test_only_the_owner_and_the_service_can_read_the_mapping(install, card, monkeypatch, upgrade):
    need("systemd-sysusers", "systemd-tmpfiles", root=True)
    monkeypatch.setenv("SUDO_UID", str(OWNER))
    install()
    read = "cat pixelbridge/show.yaml"
    assert not succeeds(card, STRANGER, 0, read)
    subprocess.run(["systemd-sysusers", f"--root={card}"], check=True, capture_output=True)
    if upgrade:
        (card / MAPPING).chmod(0o644)
        (card / MAPPING).parent.chmod(0o755)
        install()
    else:  # the card's first boot
        subprocess.run(["systemd-tmpfiles", "--create", f"--root={card}"], check=True)
    service = [int(each) for each in (card / "etc/passwd").read_text().split(":")[2:4]]
    for save in read, "sed -i s/bar/baz/ $f", "umask 022; cat $f >$f.new && mv $f.new $f":
        assert succeeds(card, OWNER, OWNER, f"f=pixelbridge/show.yaml; {save}")
        assert succeeds(card, *service, read)
        assert not succeeds(card, STRANGER, OWNER, read)


@pytest.mark.parametrize("name", ["a$HOME", "a${b}", "it's", "100%h", "a b", 'a"b', "a\\nb", "a:b=c;"])
def test_the_unit_runs_a_program_at_any_path(card, tmp_path, name):
    need("systemd-analyze")
    program = tmp_path / name / "pixelbridge"
    program.parent.mkdir()
    shutil.copy(PIXELBRIDGE, program)
    (tmp_path / "show.yaml").write_text(one_chain(""))
    subprocess.run([sys.executable, program, "install", tmp_path / "show.yaml", "--root", card], check=True)
    verify = ["systemd-analyze", "verify", "--man=no", card / UNIT]
    done = subprocess.run(verify, capture_output=True, text=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")

    # The dump has the words as systemd read them, quoted for a shell. It turns $$ into $ only as it starts them.
    dump = subprocess.run(
        verify, capture_output=True, text=True, env=os.environ | {"SYSTEMD_LOG_LEVEL": "debug"}
    ).stdout
    line = re.search(r"-> ExecStart:\s+Command Line: (.*)", dump)[1]
    words = [word.replace("\\$", "$") for word in shlex.split(line)]
    assert not any("$" in word.replace("$$", "") for word in words)
    program.write_text('#!/bin/sh\nprintf "%s\\n" "$0" "$1"\n')
    ran = subprocess.check_output([words[0], *(word.replace("$$", "$") for word in words[1:])], text=True)
    assert ran.splitlines() == [str(program), "run"]
    assert f"BindReadOnlyPaths: {program.parent}:" in dump or not program.is_relative_to("/tmp")


def test_chronys_files_follow_the_installed_mapping_and_go_with_undo(cli, card):
    def install(*options, controllers="controllers: {a: 10.0.0.1, b: 10.0.0.2}\n"):
        mapping = controllers + one_chain("")
        if (card / MAPPING).exists():
            (card / MAPPING).write_text(mapping)  # as a push does
        return cli("install", "show.yaml", "--root", card, *options, mapping=mapping).stdout

    def chronys():
        return [name for name in files(card) if "chrony" in name]

    config = card / "etc/chrony/conf.d/pixelbridge.conf"
    assert "apt install chrony" in install("--node", "a")
    assert re.findall(r"(?m)^server (\S+)", config.read_text()) == ["10.0.0.2"]
    install(controllers="controllers: {a: 10.0.0.1, b: 10.0.0.7}\n")
    assert re.findall(r"(?m)^server (\S+)", config.read_text()) == ["10.0.0.7"]
    assert len(chronys()) == 2
    install("--undo")
    assert chronys() == []
