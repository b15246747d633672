"""Samples in, decisions out."""

from micropython import const

from stresswave_fw.decision.fit_check import Signature
from stresswave_fw.decision.head import Head
from stresswave_fw.decision.rest import Rest
from stresswave_fw.decision.smoothing import Smoother
from stresswave_fw.decision.states import CALIBRATING, NO_SIGNAL, POOR_SIGNAL, UNCERTAIN, WINDOW_S, Decision
from stresswave_fw.signal.history import History
from stresswave_fw.signal.quality import WORDS
from stresswave_fw.signal.window import Window

_TYPING = const(0)
if _TYPING:
    from collections.abc import Callable

_FORGET_AFTER_S = const(600)
_CHECK_AFTER_S = const(60)
_N_CHECKED = const(5)


class Monitor:
    """Feed `history`, and `report` is called with each window's decision.

    `rows` are the inputs of the model's channels, and `names` what the owner calls them.
    """

    def __init__(
        self,
        rows: list[int],
        names: list[str],
        baseline_s: int,
        report: "Callable[[Decision], None]",
    ) -> None:
        self.history = History(rows, self._on_window)
        self.window = Window(len(rows))
        self.head = Head(with_baseline=baseline_s > 0)
        self._names = names
        self._baseline_s = baseline_s
        self._report = report
        self._t = self._last_usable_s = 0
        self._rest: Rest | None = None
        self._begin()

    def _begin(self) -> None:
        self._smoother = Smoother(self.head.calibration)
        self._at_rest = Signature(len(self._names))
        self._live: Signature | None = None
        if self._baseline_s:
            self._rest = Rest(self._baseline_s)
            self.head.begin_rest()

    def _on_window(self) -> None:
        self._t += WINDOW_S
        self.window.make(self.history)
        self._report(self._decide(self._t, self.window))

    def _decide(self, t: int, window: Window) -> Decision:
        usable, has_signal, quality = not window.unusable, self.history.has_signal(), bytes(window.quality)
        if usable:
            self._watch_baseline(t, window)
        if self._rest is not None and self._rest.is_done_before(t):
            self._rest = None
            self.head.end_rest()
        progress = "" if self._rest is None else self._rest.add(t, has_signal=has_signal, clean=usable)

        if not has_signal:
            return Decision(NO_SIGNAL, quality)
        if not usable:
            faults = [f"{self._names[channel]}: {WORDS[quality[channel]]}" for channel in window.unusable]
            return Decision(POOR_SIGNAL, quality, "; ".join(faults))
        if self._rest is not None:
            self.head.add_rest(window)
            self._at_rest.add(window)
            return Decision(CALIBRATING, quality, progress)
        decision = self._smoother.step(t, self.head.score(window), quality)
        if self._live is not None:
            decision.state, decision.detail = UNCERTAIN, "Checking that the baseline still fits the signal."
        return decision

    def _watch_baseline(self, t: int, window: Window) -> None:
        away_s, self._last_usable_s = t - self._last_usable_s, t
        half_taken = self._rest is not None and self._at_rest.n
        if away_s > (_CHECK_AFTER_S if half_taken else _FORGET_AFTER_S):
            self._begin()
        if away_s > _CHECK_AFTER_S and self._rest is None and self.head.needs_baseline:
            self._live = Signature(len(self._names))
        if (live := self._live) is not None:
            live.add(window)
            if live.n == _N_CHECKED:
                self._live = None
                if not live.fits(self._at_rest):
                    self._begin()
