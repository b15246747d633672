"""When the wearer's rest baseline is complete."""

from stresswave_fw.decision.states import WINDOW_S


class Rest:
    """It lasts `baseline_s` from the first signal, and longer until four fifths of that have been clean."""

    def __init__(self, baseline_s: int) -> None:
        self._baseline_s = baseline_s
        self._n_lacking = max(1, (4 * (baseline_s // WINDOW_S) + 4) // 5)
        self._end_s: int | None = None

    def is_done_before(self, t: int) -> bool:
        return self._n_lacking <= 0 and self._end_s is not None and t > self._end_s

    def add(self, t: int, *, has_signal: bool, clean: bool) -> str:
        """Take the window that ends at `t`, and say how the baseline stands."""
        if self._end_s is None and has_signal:
            self._end_s = t - WINDOW_S + self._baseline_s
        self._n_lacking -= clean
        left_s = self._baseline_s if self._end_s is None else self._end_s - t
        return f"Taking the baseline: rest for {max(left_s, self._n_lacking * WINDOW_S, 0)} s more."
