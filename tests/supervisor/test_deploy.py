"""A change in steps, on real files: whichever step fails or is cut off, a restart finds one whole state."""

import errno
import fcntl
import itertools
import os
import shutil
import signal
import socket
import stat
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest

from bridge.ipc.supervisor import NotSaved, Proposal
from bridge.store.clip_folder import ClipRefused
from bridge.store.copies import LastGood
from bridge.supervisor.deploy import deploy as module
from bridge.supervisor.deploy.changes import Changes
from bridge.supervisor.deploy.deploy import Deploy, NotTaken, Outdated
from bridge.supervisor.log import Log
from bridge.supervisor.processes.realtime import RealtimeChild
from bridge.supervisor.supervisor import Supervisor

DISK_CALLS = "mkdir", "rename", "replace", "unlink", "rmdir", "fsync"
SIGNALS = signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGCHLD


def mapping(name, device="0.0"):
    inputs = f"inputs: {{listen: 127.0.0.1, sacn: false, artnet: {{port: {PORT}}}}}\n"
    return f"{inputs}chains: [{{name: {name}, chip: TC1903A, device: /dev/spidev{device}, pixels: 1}}]\n".encode()


with socket.socket(type=socket.SOCK_DGRAM) as free:
    free.bind(("127.0.0.1", 0))
    PORT = free.getsockname()[1]
OLD, NEW = mapping("old"), mapping("new")
BEFORE = {"show/show.yaml": OLD, "show/a.fseq": b"old a", "state/last-good.yaml": OLD, "state/versions/1.yaml": OLD}
AFTER = BEFORE | {"show/show.yaml": NEW, "state/last-good.yaml": NEW, "state/versions/2.yaml": NEW}
AFTER |= {"show/a.fseq": b"new a", "show/b.fseq": b"new b"}


@pytest.fixture(scope="module")
def bridge():
    handlers = {number: signal.getsignal(number) for number in SIGNALS}
    with closing(Log(lambda *_: None)) as log, closing(Supervisor(RealtimeChild(simulate=True), log, "pi")) as bridge:
        yield bridge
    signal.set_wakeup_fd(-1)
    for number, handler in handlers.items():
        signal.signal(number, handler)


class Controller:
    """A mapping's folder and a state folder, as the release leaves them, and a bridge that has booted from them."""

    def __init__(self, bridge, root, files=BEFORE):
        self.bridge, self.root, self.file = bridge, root, root / "show/show.yaml"
        for name, content in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(content)
        self.deploy = Deploy(self.file, root / "state", bridge.runner, print, lambda: False)
        self.deploy.recover(content := self.file.read_bytes())
        self.deploy.activate(self.deploy.stage(content))

    def uploads(self):
        for name in "ab":
            (self.root / name).write_text(f"new {name}")
        return {f"{name}.fseq": self.root / name for name in "ab"}

    def stage(self, content=NEW):
        return self.deploy.stage(content, OLD, self.uploads())

    def files(self):
        """With hidden ones, and any folder that should not be there."""
        found = {str(path.relative_to(self.root)): path for path in self.root.glob("*/**/*")}
        return {name: path.is_file() and path.read_bytes() for name, path in found.items() if name != "state/versions"}

    def running(self):
        return [chain.name for chain in self.bridge.status().chains]


@pytest.fixture
def controller(bridge, tmp_path):
    return Controller(bridge, tmp_path)


def before_each_disk_call(patch, action):
    def wrap(real):
        def call(*arguments, **options):
            action()
            return real(*arguments, **options)

        return call

    for name in DISK_CALLS:
        patch.setattr(os, name, wrap(getattr(os, name)))


def test_nothing_changes_until_it_is_activated_and_then_all_does(controller):
    change = controller.stage()
    shown = {name: content for name, content in controller.files().items() if "/." not in name}
    assert (shown, controller.running()) == (BEFORE, ["old"])
    controller.deploy.activate(change)
    assert (controller.files(), controller.running()) == (AFTER, ["new"])


def test_an_abort_leaves_nothing_behind(controller):
    open_files, change = len(os.listdir("/proc/self/fd")), controller.stage()
    controller.deploy.abort()
    with pytest.raises(Outdated):
        controller.deploy.activate(change)
    assert (controller.files(), controller.running(), len(os.listdir("/proc/self/fd"))) == (BEFORE, ["old"], open_files)


def test_a_later_change_or_an_edit_on_the_controller_outdates_a_staged_one(controller):
    first, second = controller.stage(mapping("first")), controller.stage()
    with pytest.raises(Outdated):
        controller.deploy.activate(first)
    controller.file.write_bytes(b"edited")
    with pytest.raises(Outdated):
        controller.deploy.activate(second)
    assert (controller.files(), controller.running()) == (BEFORE | {"show/show.yaml": b"edited"}, ["old"])


def test_a_wrong_text_a_wrong_name_and_a_taken_port_leave_nothing_behind(controller):
    with pytest.raises(NotTaken):
        controller.stage(b"chains: [")
    with pytest.raises(ClipRefused):
        controller.deploy.stage(NEW, OLD, controller.uploads() | {"../c.fseq": Path("c")})
    assert controller.files() == BEFORE
    with socket.socket(type=socket.SOCK_DGRAM) as holder, pytest.raises(NotTaken):
        holder.bind(("127.0.0.1", 0))
        controller.deploy.activate(controller.stage(NEW.replace(b"%d" % PORT, b"%d" % holder.getsockname()[1])))
    assert (controller.files(), controller.running()) == (BEFORE, ["old"])


@pytest.mark.parametrize("content", [NEW, OLD], ids=["a new text", "only new clips"])
def test_after_a_kill_at_any_step_a_restart_finds_all_of_the_change_or_none(content, controller, tmp_path_factory):
    """A kill leaves the files as they are at that moment, so each moment's are copied and booted from."""
    moments, copying, uploads = tmp_path_factory.mktemp("moments"), [], controller.uploads()
    numbers = itertools.count()

    def copy():
        if not copying:
            copying.append(True)
            shutil.copytree(controller.root, moments / f"{next(numbers):03}")
            copying.clear()

    with pytest.MonkeyPatch.context() as patch:
        before_each_disk_call(patch, copy)
        controller.deploy.activate(controller.deploy.stage(content, OLD, uploads))
    after = AFTER if content == NEW else BEFORE | {name: AFTER[name] for name in ("show/a.fseq", "show/b.fseq")}
    found = [Controller(controller.bridge, moment, {}).files() for moment in sorted(moments.iterdir())]
    assert [files for files, _ in itertools.groupby(found)] == [BEFORE, after]


def test_after_a_failure_at_any_step_the_file_runs_and_a_restart_finds_all_of_the_change_or_none(bridge, tmp_path):
    outcomes = set()
    for failing in itertools.count():
        controller, calls = Controller(bridge, tmp_path / str(failing)), itertools.count()
        uploads, expected = controller.uploads(), AFTER

        def fail(calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(errno.EIO, os.strerror(errno.EIO))

        with pytest.MonkeyPatch.context() as patch:
            before_each_disk_call(patch, fail)
            try:
                controller.deploy.activate(controller.deploy.stage(NEW, OLD, uploads))
            except OSError:
                expected = BEFORE
        outcomes.add(name := "new" if expected is AFTER else "old")
        assert (controller.running(), controller.file.read_bytes()) == ([name], mapping(name)), failing
        assert Controller(bridge, controller.root, {}).files() == expected, failing
        if next(calls) <= failing:
            break
    assert outcomes == {"old", "new"}


def test_an_upload_that_the_release_left_is_swept_unless_it_is_under_way(bridge, tmp_path):
    (tmp_path / "show").mkdir()
    with (tmp_path / "show/.pixelbridge-upload-live").open("wb") as live:
        fcntl.flock(live, fcntl.LOCK_EX)
        controller = Controller(bridge, tmp_path, BEFORE | {"show/.pixelbridge-upload-dead": b"half a clip"})
    assert controller.files() == BEFORE | {"show/.pixelbridge-upload-live": b""}


@pytest.mark.parametrize(("error", "words"), [(MemoryError, "not enough memory"), (RecursionError, "met a bug")])
def test_any_exception_leaves_the_show_and_its_copy(error, words, controller, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr(module, "parse_mapping", fail)
    with pytest.raises(NotTaken) as refused:
        controller.stage()
    assert words in str(refused.value.error)
    assert (controller.files(), controller.running()) == (BEFORE, ["old"])


@pytest.mark.parametrize("before", [None, b"same", b"other"])
def test_only_its_owner_can_read_the_copy(before, tmp_path):
    path, copy = tmp_path / "last-good.yaml", LastGood(tmp_path, print)
    if before:
        path.write_bytes(before)
        path.chmod(0o644)
    copy.stage(b"same")
    copy.finish()
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"same", 0o600)


def changes_of(controller):
    quiet = SimpleNamespace(say=lambda *_, **__: None, accept=lambda: None)
    return Changes(controller.file, controller.deploy, quiet, controller.bridge.runner, quiet)


def proposal(controller, content=NEW, key=""):
    return Proposal(content, OLD, controller.bridge.runner.reloads, "me", clips=controller.uploads(), key=key)


def test_a_staged_change_keeps_all_others_out_but_the_same_one_takes_over(controller):
    changes = changes_of(controller)
    first = changes.stage(proposal(controller))
    assert changes.stage(proposal(controller, key="other clips")).busy
    assert changes.save(proposal(controller, mapping("saved"))).busy
    second = changes.stage(proposal(controller))
    changes.abort(first)
    assert (changes.activate(first), controller.running()) == (NotSaved(), ["old"])
    assert (changes.activate(second), controller.files(), controller.running()) == (None, AFTER, ["new"])


def test_a_staged_change_expires_unless_it_is_kept_and_leaves_nothing(controller, monkeypatch):
    changes, now = changes_of(controller), [0]
    monkeypatch.setattr("bridge.supervisor.deploy.changes.time", SimpleNamespace(monotonic=lambda: now[0]))
    ticket = changes.stage(proposal(controller))
    now[0] = 19
    assert (changes.expire(), changes.keep(ticket), changes.expire()) == (1, True, 20)
    now[0] = 39
    assert (changes.expire(), changes.keep(ticket), changes.activate(ticket)) == (None, False, NotSaved())
    assert (controller.files(), controller.running()) == (BEFORE, ["old"])


@pytest.mark.parametrize("name", ["link/a.fseq", "a.fseq/b.fseq", "/a.fseq", "x/../../a.fseq", ".x/a.fseq", "x/a.txt"])
def test_a_clip_goes_only_into_real_subfolders(name, controller):
    (controller.file.parent / "link").symlink_to(controller.root / "state")
    before = controller.files()
    with pytest.raises(ClipRefused):
        controller.deploy.stage(NEW, OLD, {name: controller.uploads()["a.fseq"]})
    assert controller.files() == before
