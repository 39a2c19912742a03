"""The stand-in's display card and pins behave as Linux on a Pi does. The tests of DPI and of power rely on that."""

import ctypes
import errno
import socket
import subprocess
from pathlib import Path

import pytest

from tests.support.caller import Caller
from tests.support.drivers import uapi
from tests.support.needs import need
from tests.support.waiting import wait_until

# At 10 MHz, a line holds one pixel of 24 bits of 1.2 µs, and the picture repeats every 10 ms.
PERIOD_NS = 288 * 348 * 100
PROGRAM = """
import ctypes, fcntl, mmap, os, select, socket, struct, time
from tests.support.drivers import uapi
def call(fd, name, **fields):
    ((number, layout),) = [(number, row[1]) for number, row in uapi.REQUESTS.items() if row[2] == name]
    fcntl.ioctl(fd, number, argument := layout(**fields))
    return argument
def framebuffer():
    dumb = call(card, "create_dumb", width=288, height=2, bpp=32)
    memory = mmap.mmap(card, dumb.size, offset=call(card, "map_dumb", handle=dumb.handle).offset)
    added = call(card, "add_fb", width=288, height=2, pitch=dumb.pitch, bpp=32, depth=24, handle=dumb.handle)
    return added.fb_id, memory
def connect():
    global card, crtc, buffers
    card, crtcs, connectors = os.open("/dev/dri/card1", os.O_RDWR), (ctypes.c_uint32 * 8)(), (ctypes.c_uint32 * 8)()
    found = call(card, "get_resources", count_crtcs=8, crtc_id_ptr=ctypes.addressof(crtcs),
                 count_connectors=8, connector_id_ptr=ctypes.addressof(connectors))
    crtc, connectors[0] = crtcs[found.count_crtcs - 1], connectors[found.count_connectors - 1]
    buffers = [framebuffer(), framebuffer()]
    mode = uapi.ModeInfo(10_000, 285, 286, 287, 288, 0, 2, 3, 4, 348)
    call(card, "set_crtc", crtc_id=crtc, fb_id=buffers[0][0], mode_valid=1, mode=mode,
         count_connectors=1, set_connectors_ptr=ctypes.addressof(connectors))
def draw(index, *levels):
    bits = "".join(f"{level:08b}" for level in levels)
    ticks = [tick < (9 if bit == "1" else 3) for bit in bits for tick in range(12)]
    buffers[index][1][: 4 * len(ticks)] = struct.pack(f"{len(ticks)}I", *ticks)
def flip(index):
    call(card, "page_flip", crtc_id=crtc, fb_id=buffers[index][0], flags=1)
def landed():
    event = uapi.Vblank.from_buffer_copy(os.read(card, 4096))
    return event.tv_sec * 10**9 + event.tv_usec * 1000, time.monotonic_ns()
def take(gpio, value=0):
    chips = [os.open("/dev/" + name, os.O_RDWR) for name in os.listdir("/dev") if name.startswith("gpiochip")]
    (chip,) = [each for each in chips if call(each, "get_chip_info").label.startswith(b"pinctrl-")]
    config = uapi.STRUCTS["gpio_v2_line_config"](flags=0x208)
    line = call(chip, "get_line", offsets=(gpio,), num_lines=1, config=config).fd
    call(line, "set_values", bits=value, mask=1)
    return line
def park(*fds):
    socket.send_fds(socket.socket(fileno=int(os.environ["PARK"])), [b"."], fds)
"""


def test_the_structs_and_requests_are_those_of_the_kernels_headers():
    need("cc")
    if not Path("/usr/include/libdrm/drm.h").exists():
        pytest.skip("needs libdrm-dev")
    claims = [f"{name} == {number}u" for number, (name, _, _) in uapi.REQUESTS.items()]
    for name, layout in uapi.STRUCTS.items():
        claims.append(f"sizeof(struct {name}) == {ctypes.sizeof(layout)}")
        claims += [f"offsetof(struct {name}, {key}) == {getattr(layout, key).offset}" for key, _ in layout._fields_]
    source = "".join(f"#include <{header}.h>\n" for header in ("stddef", "libdrm/drm", "linux/gpio"))
    source += "".join(f'_Static_assert({claim}, "");\n' for claim in claims)
    subprocess.run(["cc", "-fsyntax-only", "-xc", "-"], input=source, text=True, check=True)


@pytest.mark.parametrize(("model", "function"), [("pi4", "a2"), ("pi5", "a1")])
def test_a_strip_sees_a_picture_only_while_its_pin_is_connected(model, function, make_board):
    board = make_board(model, dpi=True)
    driver, strip = Caller(board, PROGRAM), board.strip("GPIO4", "TC1903A", 2)
    driver("draw(1, 9, 9, 9, 9, 9, 9), flip(1), landed(), flip(0), landed()")
    assert "DPI_D0" in board.call(["pinctrl", "-e", "set", "4", function]).stdout
    driver("draw(1, 1, 2, 3, 255, 0, 129), flip(1), landed()")
    strip.wait_for([[1, 2, 3], [255, 0, 129]])
    assert len(strip.frames) == 1
    assert not board.display.tears
    driver("draw(1, 7, 7, 7, 7, 7, 7)")
    strip.wait_for(7)
    assert board.display.tears


def test_flips_land_at_blanks_one_at_a_time(make_board):
    board = make_board(dpi=True)
    driver = Caller(board, PROGRAM)
    times = [driver("flip(0) or landed()") for _ in range(3)]
    (start,), flips = board.display.mode_sets, board.display.flips
    for flip, (stamp_ns, heard_ns) in zip(flips, times, strict=True):
        assert flip.request_ns < flip.at_ns <= heard_ns
        assert (flip.at_ns - start.at_ns) % PERIOD_NS == 0
        assert stamp_ns == flip.at_ns // 1000 * 1000
    board.display.set_clock(1e-4)
    driver("time.sleep(0.02)")
    assert driver("flip(0)") is None
    assert driver("flip(1)") == -errno.EBUSY


def test_files_last_until_their_last_descriptor_closes(make_board):
    board = make_board(dpi=True)
    ours, theirs = socket.socketpair()
    with ours, theirs:
        driver = Caller(board, PROGRAM, pass_fds=[theirs.fileno()], env={"PARK": str(theirs.fileno())})
        driver("park(card, take(4), take(17, 1))")
        board.call(["pinctrl", "set", "4", "a1"])
        driver.process.kill()
        driver.process.wait()
        assert board.pins.state(4) == ("dpi", None)
        assert board.display.mode_sets[-1].mode
        assert Caller(board, PROGRAM + "connect = lambda: None")("take(17)") == -errno.EBUSY
    board.pins.wait_for(4, "input", 0)
    assert board.pins.state(17) == ("output", 1)
    wait_until(lambda: board.display.mode_sets[-1].mode is None, "the CRTC to go off")


def test_a_card_has_one_master_and_can_vanish(make_board):
    board = make_board(dpi=True)
    driver = Caller(board, PROGRAM)
    assert driver("call(card, 'auth_magic')") == -errno.EINVAL
    assert driver("call(os.open('/dev/dri/card1', os.O_RDWR), 'auth_magic')") == -errno.EACCES
    board.display.vanish()
    assert driver("connect()") == -errno.ENOENT
    board.display.come_back()
    assert driver("flip(0)") == -errno.ENODEV
    board.display.set_other_master(True)
    assert driver("connect()") == -errno.EACCES
    board.display.set_other_master(False)
    assert driver("connect()") is None


def test_a_light_recording_keeps_the_lines_that_are_used(make_board):
    board = make_board(dpi=True)
    board.display.record_lightly()
    Caller(board, PROGRAM)("draw(1, 255, 0, 0), flip(1), landed()")
    assert board.display.flips[0].lane(4).tolist() == ([1] * 9 + [0] * 3) * 8 + ([1] * 3 + [0] * 9) * 16
