"""The whole job from a laptop's browser, against the installed service: make test-systemd."""

import re
import socket
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from bridge.fseq.reader import Reader
from tests.support.browser import chromium
from tests.support.container import VENV, Container
from tests.support.fseq import version_2
from tests.support.needs import need
from tests.support.network import BRIDGE, CONSOLE
from tests.support.packets import sacn_data
from tests.support.waiting import PATIENCE_S, wait_until

pytestmark = pytest.mark.timeout(900)
expect.set_options(timeout=PATIENCE_S * 1000)

FOLDER = "/etc/pixelbridge"
MAPPING = f"{FOLDER}/show.yaml"
SHOW = """# The foyer
looks:
  opening: {clip: opening.fseq}
chains:
  - name: cove
    chip: TC1903A
    device: /dev/spidev0.0
    pixels: 2   # over the door
    universe: 7
    idle: opening
"""
OPENING, UPLOADED, MEANT, WRONG = [1, 2, 3], [4, 5, 6], [10, 20, 30], [70, 71, 72]
DESK = [(sacn_data(universe, levels * 2), (BRIDGE, 5568)) for universe, levels in ((1, MEANT), (7, WRONG))]


def clip_of(levels):
    return version_2([bytes(levels * 2)] * 40, "zstd")


class Tab:
    """One browser, with the page open."""

    def __init__(self, page, token):
        self.page, self.text = page, page.get_by_label("Mapping text")
        self.open("Mapping")
        page.get_by_label("Token", exact=True).fill(token)
        page.keyboard.press("Enter")
        expect(page.locator("#mapping-verdict")).to_have_text("No errors")

    def open(self, view):
        self.page.get_by_role("navigation").get_by_role("link", name=view).click()

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def change(self, old, new):
        text = self.text.input_value()
        assert old in text
        self.text.fill(text.replace(old, new))

    def save(self, button="Save", moves=False):
        self.click(button)
        if moves:
            self.click("Save anyway")
        expect(self.page.locator("#notice")).to_contain_text("Saved, and running")
        expect(self.page.locator("#mapping-state")).to_have_text("Saved")


class Venue:
    """A controller that the user `tech` has installed with sudo, and a laptop on its network."""

    def __init__(self, system, board, laptop, browser):
        self.system, self.laptop, self.browser, self.errors = system, laptop, browser, []
        self.cove, self.mapping = board.strip("0.0", "TC1903A", 2), system.path(MAPPING)
        system.set_up()
        system.sh("useradd --create-home --uid 1000 tech")
        system.write("/home/tech/show.yaml", SHOW)
        system.path("/home/tech/opening.fseq").write_bytes(clip_of(OPENING))

    def install(self, options=""):
        return self.system.sh(f"SUDO_UID=1000 {VENV}/bin/pixelbridge install /home/tech/show.yaml {options}")

    def open_to_editing(self):
        said = self.install("--page edit")
        self.address, self.token = re.search(r"The page is at (\S+).*\nIts token is (\S+)", said).groups()

    def browse(self):
        wait_until(self.is_reachable, lambda: self.system.journal)
        page = self.browser.new_page()
        page.on("pageerror", lambda error: self.errors.append(error))
        page.goto(self.address)
        return Tab(page, self.token)

    def is_reachable(self):
        with self.laptop.entered(), socket.socket() as probe:
            return probe.connect_ex((BRIDGE, 8080)) == 0

    def desk(self):
        return self.laptop.sending(*DESK, address=CONSOLE)

    def writable(self):
        """What the service has mounted writable from the disk, apart from its own /tmp and the container's /run."""
        rows = [line.split() for line in Path(f"/proc/{self.system.main_pid()}/mountinfo").read_text().splitlines()]
        disk = next(row[2] for row in rows if row[4] == "/")
        places = {row[4] for row in rows if row[2] == disk and row[5].startswith("rw")}
        return {place for place in places if not place.startswith(("/tmp", "/var/tmp", "/run/"))}


@pytest.fixture
def venue(new_system, board, host, switch):
    need("chromium")
    switch.connect(board, BRIDGE)
    switch.connect(host, CONSOLE)
    with ExitStack() as stack:
        stack.callback((system := Container(board, new_system)).power_off)
        stack.callback(lambda: print(system.journal))  # pytest shows it if the test failed
        made = Venue(system, board, host, stack.enter_context(chromium(host)))
        yield made
        assert made.errors == []
        assert "Traceback" not in system.journal


def test_the_patch_is_mended_from_a_browser(venue):
    system, cove = venue.system, venue.cove
    assert "for this controller only" in venue.install()
    cove.wait_for([OPENING] * 2)
    wait_until(lambda: "the page is at http://127.0.0.1:8080/" in system.journal, lambda: system.journal)
    assert (venue.is_reachable(), venue.writable()) == (False, {"/var/lib/pixelbridge"})

    venue.open_to_editing()
    assert (venue.address, venue.writable()) == (f"http://{BRIDGE}:8080/", {"/var/lib/pixelbridge", FOLDER})
    assert f"the page can save in {FOLDER}" in system.sh(f"{VENV}/bin/pixelbridge doctor")
    anna, before = venue.browse(), venue.mapping.read_text()
    with venue.desk():
        cove.wait_for([WRONG] * 2)
        anna.change("universe: 7", "universe: one")
        line = before.splitlines().index("    universe: 7") + 1
        expect(anna.page.locator(".code-row.fault .code-number")).to_have_text(str(line))
        anna.change("universe: one", "universe: 1")
        anna.save(moves=True)
        cove.wait_for([MEANT] * 2)
        assert venue.mapping.read_text() == before.replace("universe: 7", "universe: 1")

        anna.click("Versions")
        expect(anna.page.locator("#mapping-versions ins")).to_have_text(["+ universe: 7"])
        anna.save("Restore", moves=True)
        cove.wait_for([WRONG] * 2)
        wait_until(lambda: venue.mapping.read_text() == before, "the version before")

        anna.open("Patch")
        with anna.page.expect_download() as download:
            anna.click("Download the QLC+ workspace")
        workspace = ElementTree.parse(download.value.path())
        patch = [workspace.findtext(f".//{{*}}Fixture/{{*}}{key}") for key in ("Name", "Universe", "Channels")]
        assert patch == ["cove", "6", "6"]  # QLC+ counts universes from 0
        assert any(BRIDGE in each.attrib.values() for each in workspace.iterfind(".//{*}PluginParameters"))

        anna.open("Mapping")
        ben = venue.browse()
        anna.change("universe: 7", "universe: 1")
        ben.change("over the door", "over the bar")
        anna.save(moves=True)
        cove.wait_for([MEANT] * 2)
        ben.click("Save")
        ben.save("Merge and save")
        both = before.replace("universe: 7", "universe: 1").replace("the door", "the bar")
        expect(anna.text).to_have_value(both)
        assert venue.mapping.read_text() == both

    # The owner can still edit what the service has saved, and installing again loses nothing and spares the show.
    system.sh(f"""runuser -u tech -- sh -c "echo '# by hand' >>{MAPPING}" """)
    expect(ben.text).to_have_value(both + "# by hand\n")
    main = system.main_pid()
    assert f"keep {MAPPING}" in venue.install()
    assert (venue.mapping.read_text(), system.main_pid()) == (both + "# by hand\n", main)
    ben.change("the bar", "the desk")
    ben.click("Save")
    wait_until(lambda: "the desk" in venue.mapping.read_text(), "a save after the second install")

    venue.install("--page local")
    assert (venue.is_reachable(), venue.writable()) == (False, {"/var/lib/pixelbridge"})
    assert "the desk" in venue.mapping.read_text()


def test_clips_are_uploaded_and_recorded_under_the_unit(venue):
    system, cove = venue.system, venue.cove
    venue.open_to_editing()
    cove.wait_for([OPENING] * 2)
    tab = venue.browse()
    tab.open("Looks")
    view = tab.page.locator("#view-looks")
    expect(view.locator(".clips li")).to_contain_text("opening.fseq")
    view.locator("[type=file]").set_input_files({"name": "opening.fseq", "mimeType": "", "buffer": clip_of(UPLOADED)})
    tab.click("Replace")
    cove.wait_for([UPLOADED] * 2)

    with venue.desk():
        cove.wait_for([WRONG] * 2)
        view.get_by_label("The new clip’s name").fill("desk")
        tab.click("Record")
        expect(view.locator(".recorder")).to_contain_text(re.compile(r"Recording: [1-9]"))
        view.locator(".recorder").get_by_role("button", name="Stop").click()
        expect(view.locator(".recorder")).to_contain_text(re.compile(r"desk.fseq: .* recorded"))
    with Reader(system.path(f"{FOLDER}/desk.fseq")) as recording:
        assert set(recording.frames()) == {bytes(WRONG * 2)}
    system.sh(f"runuser -u tech -- cat {FOLDER}/desk.fseq {FOLDER}/opening.fseq >/dev/null")

    assert f"keep {FOLDER}/opening.fseq, which differs" in venue.install()
    system.sh("systemctl restart pixelbridge")
    cove.wait_for([UPLOADED] * 2)
