"""The Patch view in headless Chromium, against a running bridge."""

import csv
import zipfile
from xml.etree import ElementTree as ET

from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.needs import need
from tests.support.packets import LOCAL_SACN, sacn_data
from tests.support.waiting import PATIENCE_S, wait_until

EVIL = "<img src=x onerror=document.title=1>"
SHOW = f"""
chains:
  - name: bar
    chip: TC1903A
    device: /dev/spidev0.0
    pixels: 22
    patch:
      - {{name: tube, pixels: 1-20, universe: 1, fixtures: 10, at: [0, 0]}}
      - {{name: "{EVIL}", pixels: 21-22, universe: 2, address: 101, at: [0, 1]}}
"""
RED, BLUE = [255, 0, 0], [0, 0, 255]
CONSOLE = (sacn_data(1, RED * 20), LOCAL_SACN), (sacn_data(2, [0] * 100 + BLUE * 2), LOCAL_SACN)
FIRST_OF_COLOUR = """(canvas, rgb) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    for (let at = 0; at < data.length / 4; at++)
        if (rgb.every((level, index) => data[4 * at + index] === level))
            return { x: at % canvas.width + 2, y: Math.floor(at / canvas.width) + 2 };
}"""
expect.set_options(timeout=PATIENCE_S * 1000)


def test_the_table_find_the_stage_and_the_downloads(board):
    need("chromium")
    bridge, strip, errors = board.run(SHOW), board.strip("0.0", "TC1903A", 22), []
    bridge.wait_for_status("page")
    with chromium(board) as browser, board.sending(*CONSOLE):
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.on("pageerror", lambda error: errors.append(error))
        page.goto("http://127.0.0.1:8080/#patch")
        view = page.locator("#view-patch")
        rows, stage = view.locator("tbody tr"), view.locator("canvas")
        cells = "b, .of-chain, .of-pixels, .of-universe, .of-address, .of-channels"
        expect(rows).to_have_count(11)
        expect(rows.nth(1).locator(cells)).to_have_text(["tube 2", "bar", "3-4", "1", "7-12", "6"])
        expect(rows.last.locator(cells)).to_have_text([EVIL, "bar", "21-22", "2", "101-106", "6"])

        red, blue = (wait_until(lambda rgb=rgb: stage.evaluate(FIRST_OF_COLOUR, rgb)) for rgb in (RED, BLUE))
        assert blue["y"] < red["y"]  # it hangs a metre higher
        stage.hover(position=blue)
        expect(view.locator(".stage p")).to_contain_text(f"{EVIL}, pixel")
        stage.click(position=blue)
        expect(view.locator("tr[aria-current] b")).to_have_text(EVIL)

        for name, pixels in ("tube 2", [2, 3]), (EVIL, [20, 21]):
            view.get_by_role("button", name=f"Find {name}", exact=True).click()
            strip.wait_for([[128 if pixel in pixels else 0] * 3 for pixel in range(22)])
            expect(stage).to_have_attribute("aria-label", f"The stage, with {name} marked")
        page.locator("#release").click()
        strip.wait_for([RED] * 20 + [BLUE] * 2)

        view.get_by_label("Filter the fixtures").fill("1.8")
        expect(rows.locator("b")).to_have_text(["tube 2"])
        bridge.mapping.write_text(SHOW.replace("universe: 1,", "universe: 1, address: 7,"))
        expect(rows.locator("b")).to_have_text(["tube 1"])

        files = {}
        for button in view.get_by_role("button", name="Download the").all():
            with page.expect_download() as download:
                button.click()
            files[download.value.suggested_filename] = download.value.path()
        assert len(files) == 6
        assert "patch sheet" in files["show.html"].read_text()
        with files["show.csv"].open(encoding="utf-8-sig") as sheet:
            assert any(EVIL in row for row in csv.reader(sheet))
        assert "GeneralSceneDescription.xml" in zipfile.ZipFile(files["show.mvr"]).namelist()
        assert EVIL in [name.text for name in ET.parse(files["show.qxw"]).iterfind(".//{*}Fixture/{*}Name")]
        assert (page.locator("main img, .banners img").count(), page.title() == "1", errors) == (0, False, [])
