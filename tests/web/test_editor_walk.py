"""A seeded walk through the editor: edits, outside changes, restores, refusals and reloads, in any order.

No typed text is lost unless the user agrees, and "Saved" means that the file holds the text and that it runs.
"""

import os
import random
import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.editing import TOKEN, WEB
from tests.support.needs import need
from tests.support.waiting import wait_until

SHOW = f"""name: show-0
{WEB}chains:
  - {{name: bar, chip: TC1903A, device: /dev/spidev0.0, pixels: 1, brightness: 50%}}
# notes
"""
STEPS = 40
SEEDS = range(int(os.environ.get("EDITOR_WALKS", 2)))
LOOK = """() => {
    const [state, area, open] = ["#mapping-state", "#mapping-text", "dialog[open]"]
        .map(it => document.querySelector(it));
    return {state: state.textContent, text: area.value, locked: area.readOnly, open: Boolean(open)};
}"""


class Walk:
    def __init__(self, page, bridge, seed):
        self.page, self.bridge, self.file, self.dice = page, bridge, bridge.mapping, random.Random(seed)
        self.typed = set()  # the notes that have been neither saved nor given up
        self.count, self.steps, self.requests = 0, [], set()
        page.on("request", lambda request: self.requests.add(request))
        for ended in "requestfinished", "requestfailed":
            page.on(ended, lambda request: self.requests.discard(request))

    def on_disk(self):
        return self.file.read_bytes().decode(errors="replace") if self.file.exists() else None

    def look(self):
        """Once the page has stopped asking, or waits for the user."""

        def settled():
            first = self.page.evaluate(LOOK)
            self.page.wait_for_timeout(40)
            quiet = not self.requests and first == self.page.evaluate(LOOK) and first["state"] != "Saving…"
            return quiet and (first["open"] or not first["locked"]) and first

        return wait_until(settled, lambda: f"a settled page after {self.steps}")

    def press(self, name, within="#view-mapping"):
        button = self.page.locator(within).get_by_role("button", name=name, exact=True)
        if enabled := button.is_visible() and button.is_enabled():
            button.click()
        return enabled

    def answer(self):
        """Answers each question at random. Returns whether the user agreed to all."""
        agreed = True
        while self.look()["open"]:
            for choice in self.page.get_by_label("Keep both").all():
                choice.check()
            if versions := self.page.locator(".version-list button").all():
                self.dice.choice(versions).click()
                self.look()
            names = [
                each for each in self.page.locator("dialog[open] .buttons button").all_inner_texts() if each != "Cancel"
            ]
            if not (self.dice.random() < 0.7 and self.press(self.dice.choice(names), "dialog[open]")):
                agreed = not self.press("Cancel", "dialog[open]")
        return agreed

    def edit(self, old, new):
        found = re.search(old, self.look()["text"])
        if found:
            select = "(area, span) => (area.focus(), area.setSelectionRange(...span))"
            self.page.locator("#mapping-text").evaluate(select, list(found.span()))
            self.page.keyboard.insert_text(new)
        return found

    def type_a_note(self):
        if self.edit(r"\Z", note := f"# note {self.count};\n"):
            self.typed.add(note)

    def type_a_name(self):
        self.edit(r"show-\d+", f"show-{self.count}")

    def type_a_brightness(self):
        self.edit(r"brightness: \w+%", f"brightness: {self.dice.choice([20, 50, 90, 'much'])}%")

    def type_a_device(self):
        self.edit(r"spidev\d", f"spidev{self.dice.choice([0, 0, 1, 9])}")

    def save(self):
        if self.press("Save"):
            self.answer()

    def merge(self):
        if self.press("Merge…"):
            self.answer()

    def discard(self):
        if self.press("Discard") and self.answer():
            self.typed.clear()

    def restore(self):
        if self.press("Versions") and self.answer() and self.look()["state"] == "Saved":
            self.typed.clear()

    def reload(self):
        self.page.reload()
        self.requests.clear()
        expect(self.page.locator("#mapping-text")).to_be_visible()
        expect(self.page.locator("#mapping-state")).not_to_have_text("Not known")

    def change_outside(self):
        if self.dice.random() < 0.5:  # it matters most in the middle of an edit
            self.type_a_note()
        good = SHOW.replace("show-0", f"show-{self.count}")
        content = self.dice.choice([good, good, f"{good}oops", good.replace("spidev0", "spidev9"), "\udcff", None])
        if content is None:
            self.file.unlink(missing_ok=True)
        else:
            self.file.write_bytes(content.encode(errors="surrogateescape"))
        if content == good:
            wait_until(lambda: self.bridge.wait_for_status().name == f"show-{self.count}")
        else:
            self.bridge.wait_for_status("mapping_errors")
        wait_until(self.saved_is_true, lambda: f"the page to notice, after {self.steps}")
        self.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")  # so it reads the file now

    def saved_is_true(self):
        seen = self.look()
        if seen["state"] != "Saved":
            return True
        status = self.bridge.wait_for_status()
        return seen["text"] == self.on_disk() and not status.mapping_errors and f"name: {status.name}\n" in seen["text"]

    def step(self):
        typing = [self.type_a_note] * 3 + [self.type_a_name, self.type_a_brightness, self.type_a_device]
        others = [self.save] * 4 + [self.restore, self.change_outside] * 2 + [self.merge, self.discard, self.reload]
        self.count += 1
        self.steps.append((action := self.dice.choice(typing + others)).__name__)
        action()
        assert self.saved_is_true(), self.steps
        text = self.look()["text"]
        assert [note for note in self.typed if note not in text] == [], self.steps
        self.typed = {note for note in self.typed if note not in (self.on_disk() or "")}


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS)
def test_no_typed_text_is_lost_and_saved_is_true(board, seed):
    need("chromium")
    bridge, errors = board.run(SHOW), []
    with chromium(board) as browser:
        bridge.wait_for_status("page")
        page = browser.new_page(viewport={"width": 360, "height": 740})
        page.on("pageerror", lambda error: errors.append(error))
        page.on("dialog", lambda question: question.accept())
        page.add_init_script(f"sessionStorage.setItem('token', '{TOKEN}')")
        page.goto("http://127.0.0.1:8080/#mapping")
        expect(page.locator("#mapping-state")).to_have_text("Saved")
        walk = Walk(page, bridge, seed)
        for _ in range(STEPS):
            walk.step()
    assert errors == []
