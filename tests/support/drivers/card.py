"""A display card with a DPI connector, as the DRM core with vc4 or rp1-dpi shows it."""

import itertools
import mmap
import os
import struct
import zlib
from dataclasses import dataclass
from errno import EACCES, EBUSY, EINVAL, ENOENT, ENOSPC, ERANGE

from tests.support.drivers import uapi
from tests.support.drivers.records import Mode, ModeSet, Scan, Tear
from tests.support.drivers.uapi import require

DPI, HDMI = 17, 11
FLIP_EVENT, FLIP_COMPLETE = 1, 2
# An output's CRTC, encoder and connector have these ids, plus its place in the card's list.
CRTC, ENCODER, CONNECTOR = 40, 50, 60
OFFSET_SHIFT = 32  # a buffer's offset for mmap is its handle, shifted


class Buffer:
    def __init__(self, size):
        self.fd = os.memfd_create("dumb")
        os.ftruncate(self.fd, size)
        self.memory = mmap.mmap(self.fd, size)

    def __del__(self):
        os.close(self.fd)


@dataclass(frozen=True, eq=False)
class Framebuffer:
    id: int
    buffer: Buffer
    width: int
    height: int
    pitch: int


@dataclass(frozen=True)
class Flip:
    request_ns: int
    framebuffer: Framebuffer
    listener: "CardFile | None"
    user_data: int


class Card:
    """Blanks are worked out from the clock, so their times are exact however late this process runs."""

    def __init__(self, kernel, rp1):
        self.kernel, self.rp1 = kernel, rp1
        self.outputs = [DPI] if rp1 else [HDMI, DPI]
        self.dpi = self.outputs.index(DPI)
        self.largest = 4096 if rp1 else 7680
        self.ids = itertools.count(100)
        self.master = None
        self.timings = self.showing = self.flip = None
        self.due_ns = None  # the next blank at which something changes
        self.light = False
        self._factor = 1.0
        self._scanned = bytearray()
        self._scan = None
        self._sequence = 0

    def set_clock(self, factor):
        self._factor = factor
        self.wake_at_blank()

    def set_light(self):
        self.light = True

    def set_other_master(self, present):
        require(self.master in (None, "other"), EBUSY)
        self.master = "other" if present else None

    def look_for_tear(self):
        if self.showing and self._scanned != self.showing.buffer.memory:
            self._scanned[:] = self.showing.buffer.memory
            self.kernel.record(Tear(self.kernel.now_ns))
            self.wake_at_blank()

    def wake_at_blank(self):
        if self.showing and self.due_ns is None:
            blanks = (self.kernel.now_ns - self._scan.at_ns) // self._period_ns + 1
            self.due_ns = self._scan.at_ns + round(blanks * self._period_ns)

    def blank(self):
        self.look_for_tear()
        at_ns, flip = self.due_ns, self.flip
        self.due_ns = self.flip = None
        self._sequence += round((at_ns - self._scan.at_ns) / self._period_ns)
        self._show(flip.framebuffer if flip else self.showing, at_ns, flip)

    def set_mode(self, timings, framebuffer):
        """The frame under way is cut short, as on a Pi 4."""
        if not (timings or self.timings):
            return
        self.look_for_tear()
        self._tell(self.flip, self.kernel.now_ns)
        self.timings = timings
        self.showing = self.flip = self.due_ns = None
        self.kernel.record(ModeSet(self.kernel.now_ns, timings and self._mode))
        if timings:
            self._show(framebuffer, self.kernel.now_ns, None)

    @property
    def _mode(self):
        timings = self.timings
        return Mode(timings.clock, timings.hdisplay, timings.htotal, timings.vdisplay, timings.vtotal)

    @property
    def _period_ns(self):
        return self._scan.mode.htotal * self._scan.mode.vtotal * 1e9 / self._scan.hz

    def _show(self, framebuffer, at_ns, flip):
        mode, pitch = self._mode, framebuffer.pitch
        hz = mode.khz * 1000 * self._factor
        self.showing = framebuffer
        self._scanned[:] = framebuffer.buffer.memory
        # vc4 gives the time at which the blanking ends, and rp1 that of its interrupt.
        self._tell(flip, at_ns + (0 if self.rp1 else round((mode.vtotal - mode.height) * mode.htotal * 1e9 / hz)))
        kept = self._ends(mode.height, pitch) if self.light else self._scanned[: mode.height * pitch]
        self._scan = Scan(at_ns, flip and flip.request_ns, mode, hz, pitch, zlib.compress(kept, 1))
        self.kernel.record(self._scan)

    def _ends(self, height, pitch):
        zeros, starts = bytes(pitch), range(0, height * pitch, pitch)

        def two_used(order):
            return itertools.islice((at for at in order if not self._scanned.startswith(zeros, at)), 2)

        return b"".join(self._scanned[at : at + pitch] for at in sorted({*two_used(starts), *two_used(starts[::-1])}))

    def _tell(self, flip, stamp_ns):
        if flip and flip.listener:
            seconds, microseconds = divmod(stamp_ns // 1000, 1_000_000)
            head = uapi.Event(FLIP_COMPLETE, 32)
            event = uapi.Vblank(head, flip.user_data, seconds, microseconds, self._sequence, CRTC + self.dpi)
            self.kernel.send(flip.listener, bytes(event))


class CardFile:
    """One open of the card. The first while there is no master becomes the master."""

    def __init__(self, card):
        self.card = card
        self._buffers, self._framebuffers = {}, {}
        self._handles = itertools.count(1)
        card.master = card.master or self

    def release(self):
        for number in list(self._framebuffers):
            self._remove(number)
        if self.card.master is self:
            self.card.master = None

    def auth_magic(self, _auth, _call):
        require(self.card.master is self, EACCES)
        require(False, EINVAL)

    def get_resources(self, resources, call):
        places = range(len(self.card.outputs))
        _fill(call, resources, "fb_id_ptr", "count_fbs", list(self._framebuffers))
        for kind, first in (("crtc", CRTC), ("encoder", ENCODER), ("connector", CONNECTOR)):
            _fill(call, resources, f"{kind}_id_ptr", f"count_{kind}s", [first + place for place in places])
        resources.max_width = resources.max_height = self.card.largest

    def get_connector(self, connector, call):
        place = self._place(connector.connector_id, CONNECTOR)
        _fill(call, connector, "encoders_ptr", "count_encoders", [ENCODER + place])
        connector.count_modes = connector.count_props = 0
        connector.connector_type, connector.connector_type_id = self.card.outputs[place], 1
        connector.connection = 1 if place == self.card.dpi else 2
        connector.encoder_id = ENCODER + place if self._is_on(place) else 0

    def get_encoder(self, encoder, _call):
        place = self._place(encoder.encoder_id, ENCODER)
        encoder.possible_crtcs = 1 << place
        encoder.crtc_id = CRTC + place if self._is_on(place) else 0

    def get_crtc(self, crtc, _call):
        crtc.mode_valid = self._is_on(self._place(crtc.crtc_id, CRTC))
        crtc.fb_id = self.card.showing.id if crtc.mode_valid else 0
        crtc.mode = self.card.timings if crtc.mode_valid else uapi.ModeInfo()

    def set_crtc(self, crtc, call):
        card, mode = self.card, crtc.mode
        require(card.master is self, EACCES)
        place = self._place(crtc.crtc_id, CRTC)
        if not crtc.mode_valid:
            require(not crtc.count_connectors, EINVAL)
            if place == card.dpi:
                card.set_mode(None, None)
            return
        require(crtc.fb_id in self._framebuffers, ENOENT)
        require(mode.clock < 2**31, ERANGE)
        require(0 < mode.hdisplay <= mode.hsync_start <= mode.hsync_end <= mode.htotal, EINVAL)
        require(0 < mode.vdisplay <= mode.vsync_start <= mode.vsync_end <= mode.vtotal, EINVAL)
        require(1000 <= mode.clock <= 200_000 if card.rp1 else mode.clock, EINVAL)
        framebuffer = self._framebuffers[crtc.fb_id]
        require(crtc.x + mode.hdisplay <= framebuffer.width and crtc.y + mode.vdisplay <= framebuffer.height, ENOSPC)
        require(crtc.count_connectors == 1 and place == card.dpi and not (crtc.x or crtc.y), EINVAL)
        (connector,) = struct.unpack("I", call.read(crtc.set_connectors_ptr, 4))
        require(self._place(connector, CONNECTOR) == place, EINVAL)
        card.set_mode(mode, framebuffer)

    def page_flip(self, flip, call):
        card = self.card
        require(card.master is self, EACCES)
        require(not (flip.flags & ~FLIP_EVENT or flip.reserved), EINVAL)
        require(self._is_on(self._place(flip.crtc_id, CRTC)), EBUSY)
        require(flip.fb_id in self._framebuffers, ENOENT)
        framebuffer = self._framebuffers[flip.fb_id]
        require(card.timings.hdisplay <= framebuffer.width and card.timings.vdisplay <= framebuffer.height, ENOSPC)
        require(not card.flip, EBUSY)
        card.flip = Flip(call.at_ns, framebuffer, self if flip.flags else None, flip.user_data)
        card.wake_at_blank()

    def create_dumb(self, dumb, _call):
        require(dumb.width and dumb.height and dumb.bpp, EINVAL)
        dumb.pitch = dumb.width * -(-dumb.bpp // 8)
        dumb.size = -(-dumb.pitch * dumb.height // mmap.PAGESIZE) * mmap.PAGESIZE
        dumb.handle = next(self._handles)
        self._buffers[dumb.handle] = Buffer(dumb.size)

    def map_dumb(self, dumb, _call):
        require(dumb.handle in self._buffers, ENOENT)
        dumb.offset = dumb.handle << OFFSET_SHIFT

    def mmap(self, offset, length):
        buffer = self._buffers.get(offset >> OFFSET_SHIFT)
        require(buffer and length <= len(buffer.memory), EINVAL)
        return os.dup(buffer.fd)

    def destroy_dumb(self, dumb, _call):
        require(self._buffers.pop(dumb.handle, None), EINVAL)

    def add_fb(self, asked, _call):
        require((asked.depth, asked.bpp) == (24, 32), EINVAL)
        require(0 < asked.width <= self.card.largest and 0 < asked.height <= self.card.largest, EINVAL)
        require(asked.handle in self._buffers, ENOENT)
        buffer = self._buffers[asked.handle]
        require(4 * asked.width <= asked.pitch <= len(buffer.memory) // asked.height, EINVAL)
        asked.fb_id = next(self.card.ids)
        self._framebuffers[asked.fb_id] = Framebuffer(asked.fb_id, buffer, asked.width, asked.height, asked.pitch)

    def remove_fb(self, number, _call):
        require(number.value in self._framebuffers, ENOENT)
        self._remove(number.value)

    def _remove(self, number):
        card = self.card
        if self._framebuffers.pop(number) is (card.flip.framebuffer if card.flip else card.showing):
            card.set_mode(None, None)

    def _place(self, number, first):
        require(0 <= number - first < len(self.card.outputs), ENOENT)
        return number - first

    def _is_on(self, place):
        return place == self.card.dpi and self.card.showing is not None


def _fill(call, answer, pointer, count, ids):
    """Give as many ids as the caller has room for, and say how many there are."""
    if fitting := ids[: getattr(answer, count)]:
        call.write(getattr(answer, pointer), struct.pack(f"{len(fitting)}I", *fitting))
    setattr(answer, count, len(ids))
