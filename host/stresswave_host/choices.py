"""The choices, limits and defaults that flags share with the code behind them.

They stand apart so that `--help` can state them without importing that code.
"""

import os
from pathlib import Path

PROTOCOLS = {
    "baseline": "Other people, plus this person's first minute of rest",
    "new": "Other people only",
    "personal": "The first half of this person's recordings",
    "sitting": "This person's other sittings, plus the rest that starts this one",
    "dataset": "The other data sets, plus this person's first minute of rest",
    "shuffled": "Random windows of everyone. It leaks: neighbouring windows are on both sides",
}

CLEANING_PROTOCOLS = ("baseline", "new")

TRIAL_S = 30.0

RESPIRATION = "respiration"
SKIN = "skin_conductance"
PULSE = "pulse"
HEART_RATE = "heart_rate"
BODY_SIGNALS = (RESPIRATION, SKIN, PULSE, HEART_RATE)

PAGE_HOST = "127.0.0.1"
PAGE_PORT = 8750
KEEP_DAYS = 365.0

TOKEN_VARIABLE = "STRESSWAVE_DASHBOARD_TOKEN"


def default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "stresswave"
