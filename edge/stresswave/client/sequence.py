"""Which states and episodes have been seen, in bounded memory."""

from collections import OrderedDict
from dataclasses import dataclass, field

from stresswave.client.events import Episode, Hole, State

MAX_RUNS = 20_000
MAX_HOLES = 256
MAX_HOLES_IN_ALL = 100_000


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
    """Past its limits, it forgets the run that has been silent for longest."""

    def __init__(self) -> None:
        self._runs: OrderedDict[tuple[str, str, type], _Run] = OrderedDict()
        self._n_holes = 0

    def admit(self, event: State | Episode) -> list[State | Episode | Hole]:
        """Nothing for a duplicate; otherwise the event, after any hole in the states that it reveals."""
        seq = event.seq if isinstance(event, State) else 2 * event.number + event.ended
        key = (event.device, event.run, type(event))
        if run := self._runs.pop(key, None):
            self._n_holes -= len(run.unseen)
        else:
            # What came before this client subscribed is no hole, but is welcome if it turns up as backlog.
            run = _Run(seq, [range(seq + 1)])
        skipped = range(run.highest + 1, seq)
        is_new = seq > run.highest or run.fill(seq)
        run.highest = max(run.highest, seq)
        if skipped:
            run.unseen.append(skipped)
        del run.unseen[:-MAX_HOLES]

        self._runs[key] = run
        self._n_holes += len(run.unseen)
        while len(self._runs) > MAX_RUNS or self._n_holes > MAX_HOLES_IN_ALL:
            self._n_holes -= len(self._runs.popitem(last=False)[1].unseen)
        if skipped and isinstance(event, State):
            return [Hole(event.device, event.run, skipped[0], skipped[-1]), event]
        return [event] if is_new else []
