"""The choices, limits and defaults that flags share with the code behind them.

They stand apart so that `--help` can state them without importing that code.
"""

MIN_SFREQ = 100.0
MAX_SFREQ = 16_384.0

GAINS = (1, 2, 4, 6, 8, 12, 24)
"""The ADS1299's gains, in the order of their codes."""
GIVE_UP_S = 10.0
"""How long a command that someone is waiting for tries to connect."""

MAX_SPEED = 10_000.0

ECG, PULSE, STRAP = "ecg", "pulse", "strap"
SENSORS = (ECG, PULSE, STRAP)

CALM_S = 90.0
"""The synthetic signal's first stretch of calm, which outlasts the default baseline."""
PHASE_S = 60.0

WINDOW_S = 2.0
MIN_HOP_S = 0.125
MAX_BASELINE_S = 600.0

EPISODE_LEAST_S = 30.0
"""Three spans of smoothing, so that no single burst can make an episode."""
EPISODE_END_S = 20.0
EPISODE_MAX_S = 3600.0

QUEUE_LIMIT = 200_000

SHAREABLE = ("bands", "traces", "pulse", "recordings")

EVERY_FEATURE = "all"
