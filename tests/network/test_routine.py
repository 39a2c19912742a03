"""Routine bursts and familiar headers leave all as it would be if every packet were parsed and judged by itself."""

import math
import random
from collections import Counter, defaultdict, deque
from dataclasses import fields

import pytest

from bridge.network.batch import ROW, Batch
from bridge.network.merge import loss
from bridge.network.receiver import Receiver
from bridge.network.routine import Routine
from bridge.network.settings import ArtNetSettings, Choice, Feed, Inputs, Patch, Protocol, SacnSettings
from tests.support.node import BACKUP, MAIN
from tests.support.packets import art_address, art_dmx, art_poll, art_sync, renumbered, sacn_data, sacn_sync

UNIVERSES = range(1, 19)
SYNC_ADDRESS = 900
NOT_COMPARABLE = "header", "familiar", "rate", "group", "sequence"
UPSETS = 28  # kinds. The last cuts a burst into two batches
OUTPUTS = [  # the universes of each output's two chains
    [UNIVERSES],
    [UNIVERSES[:12], UNIVERSES[12:17], UNIVERSES[17:]],
    [UNIVERSES[::2], UNIVERSES[1::2], UNIVERSES[3:6]],
]


class Side:
    """A receiver, and all that has come out of it."""

    def __init__(self):
        self.frames, self.log = defaultdict(list), []
        self.receiver = Receiver(self._emit, lambda *line: self.log.append(line))

    def _emit(self, output, frames):
        self.frames[output].append({name: (frame, frame.unheard) for name, frame in frames.items()})

    def state(self, datagrams):
        receiver = self.receiver
        receiver.settle()
        assemblers = receiver.framer._outputs
        return {
            "drops": receiver.node.drops,
            "log": self.log,
            "sync": {
                (address, sender): (vars(sequence), at)
                for address, group in receiver.sacn.sync.groups.items()
                for sender, (sequence, at) in group.senders.items()
            },
            "deadline": receiver.deadline,
            "levels": {name: (each._levels, each._notes, each._put_off_at) for name, each in assemblers.items()},
            "bursts": {
                (name, sender): without(vars(burst), "_ended", "_waiting")
                for name, each in assemblers.items()
                for sender, burst in each._bursts.items()
            },
            **{number: universe_state(each, datagrams[number]) for number, each in receiver.node.universes.items()},
        }


def without(values, *names):
    return {name: value for name, value in values.items() if name not in names}


def universe_state(universe, datagrams):
    assert loss.next_timer(universe, 0) == min(filter(None, loss._timers(universe)), default=math.inf)
    sources = {
        key: (
            without({each.name: getattr(source, each.name) for each in fields(source)}, *NOT_COMPARABLE),
            source.rate.per_second,
            source.group and (source.group.synced_at, len(source.group.members)),
            without(vars(source.sequence), "_hashes"),
            [source.sequence.repeats(datagram) for datagram in datagrams],
        )
        for key, source in universe.sources.items()
    }
    selectors = [
        (each.level, each._moves, {s.key: bid for s, bid in each._bids.items()}, [(s.key, n) for s, n in each.asked])
        for each in universe.selectors.values()
    ]
    return without(vars(universe), "sources", "selectors", "last_word"), sources, selectors


class Show:
    """A console that mostly repeats itself, and now and then does anything that a console or a network can."""

    def __init__(self, seed, protocol, sync):
        self.dice, self.protocol, self.sync = random.Random(seed), protocol, sync
        self.quick, self.plain = Side(), Side()
        for each in self.plain.receiver.sacn, self.plain.receiver.artnet:
            each.headers.remember = lambda *_: None
        self.now = self.tick_at = 100.0
        self.order, self.hiccup_s = list(UNIVERSES), 0
        self.lengths = {number: self.dice.choice([512, 510, *[24] * 9]) for number in UNIVERSES}
        self.count, self.step, self.selector, self.period_s = 0, 1, 0, 0.025
        self.numbered, self.syncing, self.options = seed % 4 != 3, sync, {}
        self.sent = defaultdict(lambda: deque(maxlen=36))
        self.configure()

    def configure(self):
        dice, feeds = self.dice, []
        for n, numbers in enumerate(dice.choice(OUTPUTS)):
            selector = Choice(numbers[0], dice.choice([3, 3, 511])) if dice.random() < 0.5 else None
            feeds += [Feed(f"a{n}", f"o{n}", tuple(numbers[:3]), selector), Feed(f"b{n}", f"o{n}", tuple(numbers[2:]))]
        short = dice.choice(["zero", "hold"])
        inputs = Inputs(
            ArtNetSettings(short_packets=short, merge=dice.choice(["htp", "ltp"])),
            SacnSettings(short_packets=short, sync_loss=dice.choice(["freeze", "run"])),
        )
        self.both(lambda receiver: receiver.configure(inputs, Patch(tuple(feeds)), self.now))

    def both(self, call):
        assert call(self.quick.receiver) == call(self.plain.receiver)

    def data(self, number, length=None, **options):
        slots = bytearray(self.dice.randbytes(self.lengths[number] if length is None else length))
        slots[2::508] = [self.selector] * len(slots[2::508])  # addresses 3 and 511
        if self.protocol is Protocol.ARTNET:
            packet = art_dmx(number - 1, slots, sequence=self.count % 256 * self.numbered, physical=len(options))
        else:
            options = {"sync_address": SYNC_ADDRESS * self.sync, **self.options, **options}
            packet = sacn_data(number, slots, sequence=self.count % 256, **options)
        self.sent[number].append(packet)
        return packet

    def burst(self):
        self.count += self.step
        packets = [(self.data(number), MAIN) for number in self.order]
        sync = art_sync() if self.protocol is Protocol.ARTNET else renumbered(sacn_sync(SYNC_ADDRESS), self.count)
        return packets + [(sync, MAIN)] * self.syncing

    def upset(self, packets, kind):
        dice = self.dice
        at, number = dice.choice([0, -1, -1, dice.randrange(len(packets))]), dice.choice(UNIVERSES)
        match kind:
            case 0:
                del packets[at]
            case 1:
                packets.insert(at, dice.choice(packets))
            case 2:
                packets[at] = dice.choice(self.sent[number]), dice.choice([MAIN, BACKUP])
            case 3:
                packets[at] = packets[at][0], BACKUP
            case 4:
                packets += [(datagram, BACKUP) for datagram, _ in packets]
            case 5:
                option = dice.choice([{"start_code": 0xDD}, {"terminated": True}, {"preview": True}, {"priority": 9}])
                packets.append((self.data(number, **option), dice.choice([MAIN, BACKUP])))
            case 6:
                packets[at] = self.data(number, dice.choice([0, 2, 100, 512])), MAIN
            case 7:
                self.lengths[number] = dice.choice([2, 24, 510, 512])
            case 8:
                dice.choice([dice.shuffle, list.reverse, list.sort])(self.order)
            case 9:
                self.order.append(self.order.pop(0))
            case 10:
                self.count += dice.choice([-1, -2, -20, -21, -22, 100, -self.count - 2])
            case 11 | 12:
                self.selector = dice.randrange(256)
            case 13:
                self.wait(dice.choice([0.2, 1.3, 2.49, 2.6, 4.1, 11]))
            case 14:
                self.configure()
            case 15:
                self.period_s = dice.choice([0.0002, 0.004, 0.025, 0.025])
            case 16:
                self.options = dice.choice([{}, {"priority": 120}, {"force_sync": True}, {"name": "Other"}])
            case 17:
                other = art_poll(), art_address(1, bind_index=number), art_sync(), sacn_sync(SYNC_ADDRESS), b""
                packets.insert(at, (dice.choice(other), dice.choice([MAIN, BACKUP])))
            case 18:
                packets += self.burst()
            case 19:
                damaged = bytearray(packets[at][0])
                damaged[dice.randrange(min(len(damaged), 130))] = dice.randrange(256)
                packets[at] = bytes(damaged), MAIN
            case 20:
                self.step = dice.choice([1, 1, 1, 18, 0])
            case 21:
                self.syncing = dice.random() < (0.8 if self.sync else 0.1)
            case 22:
                packets[-1] = renumbered(packets[-1][0], self.count - dice.choice([1, 5])), MAIN
            case 23:
                packets[at] = packets[at][0] + b"\1", MAIN
            case 24:  # the same levels again at once, under new numbers
                self.deliver(packets)
                packets[:] = [(renumbered(datagram, self.count + 2), ip) for datagram, ip in packets]
                self.count += 3
            case 25:  # half a burst, whose timer is late
                self.deliver(packets[:3])
                self.now += 0.025
                packets[:] = self.burst()
            case 26:  # the universe that always came first comes last, after a quiet
                packets.append(packets.pop(0))
                self.hiccup_s = 0.003

    def deliver(self, packets):
        gap_s = self.dice.choice([0, 4e-6, 5e-5])
        times = [self.now + n * gap_s for n in range(len(packets))]
        self.now = times[-1] = times[-1] + self.hiccup_s
        self.hiccup_s = 0
        rows = b"".join(datagram.ljust(ROW, b"\xee") for datagram, _ in packets) + bytes(ROW * len(UNIVERSES))
        batch = Batch(memoryview(rows), [len(each) for each, _ in packets], [(ip, 5) for _, ip in packets], times)
        self.quick.receiver.receive_batch(self.protocol, batch, failed=reraise)
        for (datagram, ip), at in zip(packets, times, strict=True):
            self.plain.receiver.receive(self.protocol, datagram, (ip, 5), at)

    def wait(self, seconds):
        end = self.now + seconds
        while (due := min(self.tick_at, self.plain.receiver.deadline)) <= end:
            self.now = max(self.now, due)
            self.both(lambda receiver: finish_bursts(receiver, self.now))
            if self.tick_at <= self.now:
                self.tick_at = self.now + self.dice.choice([0.4, 0.4, 1])
                self.both(lambda receiver: receiver.tick(self.now))
        self.now = end

    def play(self, frames, upsets=()):
        """Each upset comes in one of the first frames."""
        for kind in [*upsets, *[None] * frames]:
            packets = self.burst()
            self.upset(packets, kind)
            cut = self.dice.randrange(len(packets)) if kind == UPSETS - 1 else 0
            for part in filter(None, (packets[:cut], packets[cut:])):
                self.deliver(part)
            self.wait(self.period_s)
            assert self.quick.frames == self.plain.frames
            self.quick.frames.clear()
            self.plain.frames.clear()
            if self.dice.random() < (0.003 if kind is None else 0.5):
                self.compare()

    def calm_down(self):
        self.step, self.period_s, self.syncing = 1, 0.025, self.sync
        sources = [source for each in self.plain.receiver.node.universes.values() for source in each.sources.values()]
        if len(sources) > len(UNIVERSES) or any(len(each.driven) > self.lengths[each.universe] for each in sources):
            self.wait(11)

    def compare(self):
        assert self.quick.state(self.sent) == self.plain.state(self.sent)


def finish_bursts(receiver, now):
    """The receiver's own takes those that are due together in any order."""
    for assembler in receiver.framer._outputs.values():
        for burst in assembler._bursts.values():
            if burst.arrived and burst.deadline <= now:
                burst.finish(now)


def reraise(protocol):
    raise


@pytest.fixture
def routine(monkeypatch):
    """Counts the bursts that were offered to a routine, by whether it took them."""
    counts, take = Counter(), Routine.take

    def counting(self, batch):
        counts[taken := take(self, batch)] += 1
        return taken

    monkeypatch.setattr(Routine, "take", counting)
    return counts


SENDERS = pytest.mark.parametrize(
    ("protocol", "sync"), [(protocol, sync) for protocol in (Protocol.SACN, Protocol.ARTNET) for sync in (False, True)]
)


@SENDERS
def test_nearly_all_of_a_steady_show_is_routine(protocol, sync, routine):
    show = Show(0, protocol, sync)
    show.play(100)
    routine.clear()
    show.play(600)
    show.compare()
    assert routine[True] > 590


@SENDERS
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_trouble_tells_it_from_the_plain_path(seed, protocol, sync, routine):
    show = Show(seed, protocol, sync)
    for kind in show.dice.sample(range(UPSETS), UPSETS):
        for _ in range(40):
            before = routine[True]
            show.play(2)
            if routine[True] == before + 2:
                break
        show.play(6, [kind, *show.dice.choices(range(UPSETS), k=show.dice.choice([0, 0, 0, 3]))])
        show.compare()
        show.calm_down()
    assert routine[True] > 20
