"""The commands that docs/commands.md offers on a laptop, in a Python that lacks what Windows' does."""

import subprocess
import sys

from tests.support.fseq import version_2

PROGRAM = """
import os, sys, zoneinfo
import click, numpy
sys.modules.update(dict.fromkeys(["fcntl", "pwd", "grp", "resource", "termios", "inotify_simple"]))
del os.fchown, os.fchmod, os.geteuid, os.memfd_create, os.O_NONBLOCK, os.O_NOFOLLOW, os.pread
sys.platform = "not linux"
from bridge.cli.main import main
main()
"""


def test_a_patch_is_made_and_exported_without_linuxs_calls(tmp_path):
    def run(line, status=0):
        command = [sys.executable, "-c", PROGRAM, *line.split()]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
        assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
        return done.stdout + done.stderr

    assert "Play a test pattern over the network" in run("--help")
    run("init --chip TC1903A --pixels 60")
    assert "1-180" in run("check show.yaml --board pi5")
    assert "no network" not in run("export qlcplus show.yaml")
    run("export csv show.yaml -o patch.csv")
    run("import patch.csv -o show.yaml --force")
    with (tmp_path / "show.yaml").open("a") as mapping:
        mapping.write("looks: {whole: {clip: whole.fseq}, cut: {clip: cut.fseq}}\n")
    clip = version_2([bytes([level]) * 180 for level in range(40)])
    (tmp_path / "whole.fseq").write_bytes(clip)
    (tmp_path / "cut.fseq").write_bytes(clip[:-5])
    checked = run("check show.yaml --board pi5")
    assert ("cut.fseq is cut short" in checked, "the clip whole.fseq" in checked) == (True, False)
    assert "needs Linux" in run("run show.yaml", status=1)
    assert "needs Linux" in run("go party", status=1)
    assert "names no controller" in run("go --all show.yaml party", status=2)
