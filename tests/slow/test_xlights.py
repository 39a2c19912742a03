"""The xLights import against an independent resolver, on other people's shows: `make test-xlights SHOWS=FOLDER`.

FOLDER has a folder for each show, with its two XML files and any of its sequences. xlights_shows.txt lists public ones.
"""

import os
import re
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pytest

from tests.slow import xlights_ours as ours
from tests.slow.xlights_compare import Outcome, comparisons
from tests.slow.xlights_peer import ports, sequence
from tests.slow.xlights_peer.layout import Layout
from tests.slow.xlights_random import write_show
from tests.support import packets
from tests.support.board import PIXELBRIDGE
from tests.support.waiting import wait_until

SHOWS = sorted(file.parent for file in Path(os.environ["SHOWS"]).glob("*/xlights_networks.xml"))
RANDOM_SHOWS = 500
ON_THE_BOARD = 6  # controllers, each of another show
LOCAL = {"E131": packets.LOCAL_SACN, "ArtNet": packets.LOCAL_ARTNET, "DDP": packets.LOCAL_DDP}

assert SHOWS, "SHOWS names no folder with xLights shows in it"


@pytest.fixture(scope="module")
def outcomes(pytestconfig):
    """By show. They are printed at the end."""
    found: dict[str, list[Outcome]] = {}
    yield found
    with pytestconfig.pluginmanager.get_plugin("capturemanager").global_and_fixture_disabled():
        print("\n\n" + "\n".join(summary(found)))


def summary(found):
    every = [outcome for show in found.values() for outcome in show]
    imported = {name: done for name, show in found.items() if (done := [each for each in show if not each.refusal])}
    agreeing = [name for name, show in imported.items() if not any(each.differences for each in show)]
    whole = [name for name in agreeing if not any(each.refusal or each.noted for each in found[name])]
    for name, show in found.items():
        for each in show:
            if each.refusal:
                yield f"not imported: {name}{each.controller and ', '}{each.controller}: {each.refusal}"
            elif each.noted:
                models = ", ".join(dict.fromkeys(each.noted))
                yield f"left out with a note: {name}, {each.controller}: {len(each.noted)} pixels of {models:.100}"
    figures = {
        "layouts": len(found),
        "  that import": len(imported),
        "  that agree": len(agreeing),
        "  that agree, with no controller or pixel left out": len(whole),
        "  owners of those that agree": len({name.partition("+")[0] for name in agreeing}),
        "controllers that import": sum(map(len, imported.values())),
        "controllers that are refused": sum(bool(each.refusal and each.controller) for each in every),
        "pixels that are equal": sum(each.equal for each in every),
        "  on a port that the show states": sum(each.on_ports for each in every),
        "pixels that differ": sum(each.different for each in every),
        "pixels left out with a note": sum(len(each.noted) for each in every),
        "pixels on no port that repeat another model's channels": sum(each.shared for each in every),
        "controllers whose made sequences land as live": sum(each.made for each in every),
        "controllers on which the show's own do": sum(bool(each.own) for each in every),
        "  their layouts": sum(any(each.own for each in show) for show in found.values()),
    }
    yield from (f"{count:>8} {what}" for what, count in figures.items())


@pytest.mark.parametrize("show", SHOWS, ids=lambda show: show.name)
def test_each_pixel_has_xlights_channels_and_a_sequence_lands_as_live(show, tmp_path, outcomes):
    found = [each.run() for each in comparisons(show, tmp_path)]
    if not found:
        with pytest.raises(ours.Refused) as refusal:
            ours.imported(show, tmp_path / "show.yaml", None)
        found = [Outcome("", " ".join(str(refusal.value).split()))]
    outcomes[show.name] = found
    differences = [f"{each.controller}, {difference}" for each in found for difference in each.differences]
    if differences:
        pytest.fail("\n".join(differences), pytrace=False)


@pytest.mark.parametrize("seeds", [range(first, first + 100) for first in range(0, RANDOM_SHOWS, 100)], ids=str)
def test_random_shows_import_whole_and_agree(seeds, tmp_path):
    (show := tmp_path / "show").mkdir()
    wrong = {}
    for seed in seeds:
        write_show(show, seed)
        (outcome,) = (each.run() for each in comparisons(show, tmp_path))
        if outcome.refusal or outcome.noted or outcome.differences or not outcome.equal:
            wrong[seed] = outcome
    assert not wrong, f"{len(wrong)} shows"


def test_the_resolver_s_models_are_as_long_as_xlights_made_them(capsys):
    """xLights saves a chained model's start channel, which it worked out from the length of the one before."""
    wrong, count = [], 0
    for show in SHOWS:
        layout = Layout(show)
        for prop in layout.props:
            before = layout.by_name.get(prop.model.element.get("ModelChain", "").removeprefix(">"))
            if before and (place := _automatic_place(layout, prop)) and place == _automatic_place(layout, before):
                count += 1
                if prop.model.start - before.model.start != len(before.placed.channels):
                    wrong.append(
                        (show.name, before.name, prop.model.start - before.model.start, before.placed.channels)
                    )
    with capsys.disabled():
        print(f"\nmodels whose length xLights has saved: {count}")
    assert count
    assert not wrong


def _automatic_place(layout, prop):
    name, settings = prop.model.element.get("Controller", ""), ports.connection(prop)
    controller = layout.networks.named(name)
    automatic = controller and controller.element.get("AutoLayout") == "1" and ports.has_pixel_protocol(prop)
    if automatic and prop.model.element.get("StartChannel", "").startswith(f"!{name}:"):
        return name, settings.get("Port"), settings.get("SmartRemote", "0")
    return None


def small_controllers(protocol, folder):
    """One of each show, with RGB pixels on 2 to 4 ports, which a Pi's SPI buses can drive."""
    for show in SHOWS:
        small = (each for each in comparisons(show, folder) if 2 <= len(each.cables) <= 4 and not each.loose)
        rgb = (each for each in small if {string.prop.model.width for string in chain(*each.cables.values())} == {3})
        yield from islice((each for each in rgb if each.controller.protocol == protocol), 1)


@pytest.mark.parametrize("index", range(ON_THE_BOARD // 2))
@pytest.mark.parametrize("protocol", ["E131", "DDP"])
def test_the_installed_command_puts_the_same_on_the_wire_live_and_from_a_sequence(board, protocol, index):
    comparison = next(islice(small_controllers(protocol, board.folder), index, None))
    mapping, clip = board.folder / "show.yaml", board.folder / "show.fseq"
    options = "--controller", ours.choice(comparison.controller), "--chip", "WS2811"
    board.call([PIXELBRIDGE, "import", comparison.show, "-o", mapping, *options])
    chains = re.findall(r"- name: (port.*)\n(?:.*\n)*?\s+device: /dev/spidev(.*)\n", mapping.read_text())
    assert {name for name, _ in chains} == comparison.cables.keys()
    frame = np.random.default_rng(index).bytes(comparison.layout.networks.channels)
    sequence.write(clip, [frame] * 20)

    def shows(since):
        """To within a level, since brightness and gamma are rounded."""
        for name, strip in strips.items():
            wire = [[(b"\0" + frame)[at] for at in each.channels or (0, 0, 0)] for each in expected[name]]
            gain, gamma = np.array([each[2:] for each in expected[name]]).T[:, :, None]
            levels = 255 * gain * (np.array(wire) / 255) ** gamma
            if not any(np.abs(each.levels - levels).max() <= 1 for each in strip.frames[since[name] :][-1:]):
                return False
        return True

    expected = {name: comparison.expected(comparison.cables[name]) for name, _ in chains}
    strips = {name: board.strip(device, "WS2811", len(expected[name])) for name, device in chains}
    bridge = board.run(mapping, "--no-web")
    with board.sending(*((each, LOCAL[protocol]) for each in ours.datagrams(comparison.controller, frame))):
        wait_until(lambda: shows(dict.fromkeys(strips, 0)), lambda: f"the live frame of {comparison.show.name}")
    bridge.stop()
    since = {name: len(strip.frames) for name, strip in strips.items()}
    board.start([PIXELBRIDGE, "play", mapping, clip])
    wait_until(lambda: shows(since), lambda: f"the sequence of {comparison.show.name}")
