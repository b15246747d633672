"""Sleeping between reads. At a Cyton's rate, waking up costs far more CPU than the samples do."""

from collections.abc import Callable

Slack = Callable[[float], float]
"""Given the seconds of signal that are on their way to a reader, how many more until it needs samples."""

_MARGIN_S = 0.025
"""For the bursts in which a USB serial port delivers."""
_STEADY_S = 0.1
_MAX_LEAD_S = 0.3
_FASTER = 1.1


class ReadPause:
    """Plans the pauses of one connection. There are none unless the signal is arriving in real time."""

    def __init__(self, slack: Slack, longest_s: float) -> None:
        self._slack, self._longest_s = slack, longest_s
        self._read_at = self._sampled_at = 0.0
        self._lead_s = _MAX_LEAD_S
        self.pause_s = 0.0

    def note(self, signal_s: float, now: float) -> float:
        """Take a read of `signal_s` seconds, set `pause_s`, and return when its last sample arrived.

        That is earlier than `now` if the stream stopped during the pause, so that a pause hides no silence.
        """
        self._sampled_at = min(now, max(now - self.pause_s, self._sampled_at + signal_s + 2 * _MARGIN_S))
        elapsed_s, self._read_at = now - (self._read_at or now), now
        self._lead_s = min(_MAX_LEAD_S, max(0.0, self._lead_s + signal_s - _FASTER * elapsed_s))
        if signal_s and self._sampled_at == now and self._lead_s < _STEADY_S:
            self.pause_s = min(self._longest_s, self._slack(signal_s) + _MARGIN_S)
        else:
            self.pause_s = 0.0
        return self._sampled_at
