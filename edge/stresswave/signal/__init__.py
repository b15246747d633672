"""From samples to conditioned, quality-checked windows. docs/internals/signal-path.md describes the steps."""

from stresswave.signal.path import SignalPath, Window
from stresswave.signal.settings import SFREQ, UV_PER_STEP, WINDOW, WINDOW_S, SignalSettings

__all__ = ["SFREQ", "UV_PER_STEP", "WINDOW", "WINDOW_S", "SignalPath", "SignalSettings", "Window"]
