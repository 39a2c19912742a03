"""--hat, and chains on pins in `init`, `import` and the patch sheet. The pins are those of FPP's files for each hat."""

import pytest
from click.testing import CliRunner

from bridge.cli.commands import cli
from bridge.mapping.load import load_mapping
from tests.support import sheets
from tests.support.mappings import load, on_pins
from tests.support.xlights import controller, imported, model, refusal, show


def on_ports(folder, *ports):
    models = [model(f"m{at}", 1 + 6 * at, port=port) for at, port in enumerate(ports)]
    return show(folder, [controller("Roof", {1: 510})], models)


def devices(plan):
    return [chain.device for chain in plan.chains]


def sheet(folder, text):
    (folder / "patch.csv").write_text(text)
    return folder / "patch.csv"


def init(folder, *options, chip="TC1903A"):
    return CliRunner().invoke(cli, ["init", str(folder / "show.yaml"), "--chip", chip, "--pixels", "9", *options])


@pytest.mark.parametrize(
    ("hat", "ports", "pins"),
    [
        ("dpipixels 24", (1, 2, 10, 24), (14, 23, 4, 12)),
        ("PI-ZERO-W-16", (3, 16), (11, 4)),
        ("pihat", (2,), (19,)),
        ("rpi28d-4", (1, 3, 4), (18, 11, 10)),
    ],
)
def test_xlights_port_n_gets_the_hat_s_nth_pin(tmp_path, hat, ports, pins):
    plan, notes = imported(on_ports(tmp_path, *ports), "--hat", hat)
    assert (devices(plan), "SPI" in notes) == ([f"GPIO{pin}" for pin in pins], False)


def test_each_controller_of_a_sheet_has_a_hat_and_a_stated_device_stays(tmp_path):
    rows = "Node,Port,Device,Pixels\na,sign,,5\na,1,,5\nb,2,,5\nb,roof,GPIO18,5\nb,bar,,5\n"
    plan, notes = imported(sheet(tmp_path, rows), "--hat", "rPi-28D-4")
    assert devices(plan) == ["GPIO19", "GPIO18", "GPIO19", "GPIO18", "GPIO11"]
    assert "`sign` is on the hat's port 2" in notes


@pytest.mark.parametrize(
    ("ports", "options", "words"),
    [
        ((1, 2, 3), ("--hat", "rPi-28D"), "3 chains for the hat, but a rPi-28D has 2 ports; choose"),
        ((1, 25), ("--hat", "DPIPixels-24"), "on port 25, but a DPIPixels-24 has 24 ports; divide"),
        ((1,), ("--hat", "PiHat", "--chip", "APA102"), "needs a clock wire"),
        ((1,), ("--hat", "K8-Pi"), "write one of DPIPixels-24, Pi_Zero_W_16, PiHat"),
    ],
)
def test_what_a_hat_cannot_drive_is_refused(tmp_path, ports, options, words):
    assert words in refusal(on_ports(tmp_path, *ports), *options)


def test_a_sheet_s_port_0_is_not_guessed_at(tmp_path):
    assert "count from 0" in refusal(sheet(tmp_path, "Port,Pixels\n0,5\n1,5\n"), "--hat", "PiHat")


@pytest.mark.parametrize(("count", "named"), [(4, False), (5, True)])
def test_without_a_hat_chains_get_buses_and_too_many_name_the_flag(tmp_path, count, named):
    plan, notes = imported(on_ports(tmp_path, *range(1, count + 1)))
    assert (devices(plan), "--hat" in notes) == ([f"/dev/spidev{bus}.0" for bus in range(count)], named)


@pytest.mark.parametrize(
    ("options", "chip", "device"),
    [
        (("--device", "gpio4"), "TM1826", "GPIO4"),
        (("--hat", "DPIPixels-24"), "TC1903A", "GPIO14"),
        (("--hat", "PiHat", "--device", "GPIO19"), "TC16714", "GPIO19"),
    ],
)
def test_init_on_a_pin(tmp_path, options, chip, device):
    assert init(tmp_path, *options, chip=chip).exit_code == 0
    assert devices(load_mapping(tmp_path / "show.yaml")) == [device]
    assert ("2=GPIO" in (tmp_path / "show.yaml").read_text()) == ("--hat" in options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--hat", "PiHat"), "needs a clock wire"),
        (("--device", "GPIO4"), "needs a clock wire"),
        (("--device", "GPIO3"), "GPIO4 to GPIO27"),
        (("--hat", "PiHat", "--device", "/dev/spidev0.0"), "has no port on"),
    ],
)
def test_init_writes_nothing_that_cannot_run(tmp_path, options, words):
    done = init(tmp_path, *options, chip="APA102")
    assert (done.exit_code, words in done.output, list(tmp_path.iterdir())) == (2, True, [])


def test_a_patch_sheet_keeps_its_pins(tmp_path):
    plan = load(on_pins(27, "/dev/spidev0.0", 4))
    again, _ = imported(sheet(tmp_path, sheets.exported(plan).decode("utf-8-sig")))
    assert [(chain.name, chain.device, chain.coarse.tolist()) for chain in again.chains] == [
        (chain.name, chain.device, chain.coarse.tolist()) for chain in plan.chains
    ]


@pytest.mark.parametrize(
    ("outputs", "buses"), [((3, 1), (2, 0)), ((2, 1), (1, 0)), ((1, 0), (1, 0)), ((2,), (1,)), ((9, 5), (1, 0))]
)
def test_without_a_hat_output_n_gets_the_nth_bus_wherever_it_is_listed(tmp_path, outputs, buses):
    rows = "".join(f"{output},{'' if at else 1},5\n" for at, output in enumerate(outputs))
    plan, _ = imported(sheet(tmp_path, "Output,Universe,Pixels\n" + rows))
    assert devices(plan) == [f"/dev/spidev{bus}.0" for bus in buses]
