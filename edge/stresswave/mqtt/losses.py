"""Counts what a queue has lost, from its ids alone, so that nothing is counted twice or not at all."""


class Losses:
    """Ids through `done` are delivered or lost. `n_missing` of the later ones are known to be gone."""

    def __init__(self, done: int, earlier: int = 0) -> None:
        self.done = done
        self.total = self._n_passed = earlier
        self.n_missing = 0
        self._missing: list[range] = []

    def lose(self, ids: range) -> None:
        self._missing.append(ids)
        self._recount()

    def lose_all_but(self, kept: list[range], last: int) -> None:
        """Of the ids through `last`, only the ordered spans `kept` are left."""
        starts = [self.done + 1, *(span.stop for span in kept)]
        self._missing += map(range, starts, [*(span.start for span in kept), last + 1])
        self._recount()

    def deliver(self, entry_id: int) -> None:
        """Entries go in order, so any that this one has overtaken are lost."""
        if entry_id > self.done:
            self._n_passed += entry_id - self.done - 1
            self.done = entry_id
            self._recount()

    def write_off(self) -> None:
        """Pass the missing ids that come next."""
        if self._missing and self._missing[0].start == self.done + 1:
            self._n_passed += len(self._missing[0])
            self.done = self._missing[0][-1]
            self._recount()

    def beyond(self, entry_id: int) -> "Losses":
        """The same count, with the ids through `entry_id` left for whoever opens their file next."""
        rest = Losses(max(self.done, entry_id), self._n_passed)
        rest._missing = self._missing
        rest._recount()
        return rest

    def next_after(self, entry_id: int) -> int:
        """The next id that is not known to be gone."""
        return next((span.stop for span in self._missing if entry_id + 1 in span), entry_id + 1)

    def _recount(self) -> None:
        merged: list[range] = []
        for span in sorted(self._missing, key=lambda span: span.start):
            start = max(span.start, self.done + 1)
            if merged and start <= merged[-1].stop:
                merged[-1] = range(merged[-1].start, max(merged[-1].stop, span.stop))
            elif start < span.stop:
                merged.append(range(start, span.stop))
        self._missing, self.n_missing = merged, sum(map(len, merged))
        self.total = self._n_passed + self.n_missing
