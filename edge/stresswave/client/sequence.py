"""Which states have been seen, in bounded memory."""

from collections import OrderedDict
from dataclasses import dataclass, field

from stresswave.client.events import Hole, State

MAX_RUNS = 100_000
MAX_HOLES = 256


@dataclass
class _Run:
    highest: int
    unseen: list[range] = field(default_factory=list)

    def fill(self, seq: int) -> bool:
        """Take `seq` out of what is unseen, and say whether it was there."""
        for index, span in enumerate(self.unseen):
            if seq in span:
                parts = (range(span.start, seq), range(seq + 1, span.stop))
                self.unseen[index : index + 1] = [part for part in parts if part]
                return True
        return False


class SequenceTracker:
    def __init__(self) -> None:
        self._runs: OrderedDict[tuple[str, str], _Run] = OrderedDict()

    def admit(self, state: State) -> list[State | Hole]:
        """Nothing for a duplicate; otherwise the state, after the hole that it reveals, if any."""
        key = (state.device, state.run)
        if key not in self._runs:
            # What came before this client subscribed is no hole, but is welcome if it turns up as backlog.
            self._runs[key] = _Run(state.seq, [range(state.seq)])
            if len(self._runs) > MAX_RUNS:
                self._runs.popitem(last=False)
            return [state]
        self._runs.move_to_end(key)
        run = self._runs[key]
        del run.unseen[:-MAX_HOLES]
        if state.seq <= run.highest:
            return [state] if run.fill(state.seq) else []
        skipped, run.highest = range(run.highest + 1, state.seq), state.seq
        if not skipped:
            return [state]
        run.unseen.append(skipped)
        return [Hole(state.device, state.run, skipped[0], skipped[-1]), state]
