"""Collects what the outputs give their devices, for `run --trace`."""

import math

from bridge.ipc.realtime import TRACE_S, Traced
from bridge.realtime.rig import Rig


class Trace:
    """It begins when it is asked for and the show is whole: every universe heard, the supply up, the outputs tried."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._end_at = rig, math.inf

    def take(self, now: float) -> list[Traced] | None:
        """Call it again and again, until it is not None."""
        rig = self._rig
        pumps = list(rig.pumps.values())
        if self._end_at == math.inf:
            whole = pumps and rig.power.phase.up and all(pump.loaded.tried.is_set() for pump in pumps)
            if whole and not any(each.frame.unheard for each in rig.chains()):
                self._end_at = now + TRACE_S + 2 * max(pump.loaded.frame_s for pump in pumps)
                for each in filter(None, (pump.output for pump in pumps)):
                    each.trace = []
                rig.nudge()
        if now < self._end_at:
            return None
        self._end_at, traced = math.inf, []
        for pump in pumps:
            chains, output = {each.lane: each.chain.name for each in pump.loaded.plan.wirings}, pump.output
            traced.append(Traced(chains, list((output and output.trace) or ())))
            if output:
                output.trace = None
        return traced
