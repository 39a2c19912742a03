"""The real-time process without its sockets and threads. The test gives it packets, devices and the time."""

import os
import socket

from bridge.board.board import BOARDS
from bridge.network.receiver import Receiver
from bridge.network.settings import Protocol
from bridge.output.gpio import SimulatedLines
from bridge.output.kept import Kept
from bridge.output.show import fit_outputs
from bridge.realtime.rig import Rig
from bridge.realtime.showing import showing_status
from bridge.render.effects import Players
from tests.support.clock import Clock
from tests.support.packets import sacn_data


class Controller:
    """`make_output` takes an output's plan, and this controller."""

    def __init__(self, make_output, lines=SimulatedLines):
        self.lines, self._kept = lines, [end.detach() for end in socket.socketpair(type=socket.SOCK_SEQPACKET)]
        self._make_output, self.clock, self._memory = make_output, Clock(), os.memfd_create("memory")
        self.layers, self.said, self._sequence = [], [], 0
        self.rig = None
        self.restart()

    def _end_process(self):
        """Each of its maps holds a descriptor, and the garbage collector may come only after a thousand."""
        if self.rig:
            for memory in *self.rig.memory._ours, *self.rig.memory._theirs.values():
                while memory._places:
                    memory._places.pop().close()

    def close(self):
        self._end_process()
        for fd in self._memory, *self._kept:
            os.close(fd)

    def report(self, level, text):
        self.said.append(text)

    def restart(self):
        """Only the memory and the layers stay, as the supervisor holds them. A `load` must follow."""
        self._end_process()
        self.rig = Rig(
            lambda plan: self._make_output(plan, self),
            self.report,
            self._memory,
            self.lines(Kept(*self._kept)),
            self.clock,
        )
        self.receiver = Receiver(self.rig.deliver, lambda *line: None)

    def load(self, plan, outputs=None):
        rig = self.rig
        loaded = rig.prepare(outputs or fit_outputs(plan, BOARDS["pi5"]), Players(plan.looks.values()))
        frames = self.receiver.configure(plan.inputs, plan.patch(), self.clock.now, rig.remembered_frames(plan))
        for pin in plan.power:
            rig.power.claim(pin)
        rig.take_over(loaded, frames, self.layers, plan.power)
        rig.memory.drop_the_rest()

    def hear(self, universes, ip="10.0.0.1", **fields):
        self._sequence = (self._sequence + 1) % 256
        for number, slots in universes.items():
            packet = sacn_data(number, slots, sequence=self._sequence, cid=ip.encode() * 2, **fields)
            self.receiver.receive(Protocol.SACN, packet, (ip, 1), self.clock.now)

    def turn(self, after_s=0):
        """Run the timers, and give each output one turn. The loop of one that must not rest would never end."""
        self.clock.sleep(after_s)
        self.receiver.tick(self.clock.now)
        self.rig.tick(self.layers, self.clock.now)
        for pump in [*self.rig.leaving, *self.rig.pumps.values()]:
            pump.turn()

    def chain(self, name="bar"):
        return next(each for each in self.rig.chains() if each.wiring.chain.name == name)

    def showing(self, name="bar"):
        chain, now = self.chain(name), self.clock.now
        return showing_status(chain, chain.renderer.stack.resolve(chain.frame, now), now)
