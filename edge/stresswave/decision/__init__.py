"""From windows to states: the rest baseline, smoothing and the three-way decision."""

from stresswave.decision.monitor import Monitor
from stresswave.decision.profiles import Profile
from stresswave.decision.states import STATES, Decision

__all__ = ["STATES", "Decision", "Monitor", "Profile"]
