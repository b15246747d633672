"""Stands in for the monitor while no model fits the electrodes, so that they can be fitted and recorded."""

from stresswave.decision import Decision, states
from stresswave.signal import Window
from stresswave.signal.path import SignalPath
from stresswave.stream import Gap, SampleBlock, StreamInfo


class QualityMonitor:
    def __init__(self, info: StreamInfo, hop_s: float) -> None:
        self.info = info
        names = ", ".join(info.channels[:8]) + (", ..." if len(info.channels) > 8 else "")
        self.detail = (
            f"No model fits the electrodes {names}. Record a sitting and retrain, or deploy a model."
        )
        self._path = SignalPath(info, hop_s=hop_s)

    def feed(self, event: SampleBlock | Gap) -> list[Decision]:
        return [self._decide(window) for window in self._path.feed(event)]

    def _decide(self, window: Window) -> Decision:
        quality = dict(zip(window.channels, window.quality, strict=True))
        if not window.has_signal:
            return Decision(window.t, states.NO_SIGNAL, "", quality)
        if not all(window.usable):
            return Decision(window.t, states.POOR_SIGNAL, "", quality, detail=self.detail, window=window)
        # Subscribers may count on `uncertain` having probabilities. Even odds say that nothing is known.
        return Decision(window.t, states.UNCERTAIN, "", quality, 0.5, 0.5, self.detail, window=window)
