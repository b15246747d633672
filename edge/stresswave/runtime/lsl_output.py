"""The stress state as Lab Streaming Layer streams, for LabRecorder and experiment software."""

import math
from collections.abc import Mapping
from typing import Any

from stresswave.decision import states
from stresswave.runtime.display import without_placeholders
from stresswave.sources.transports.lsl_library import load_pylsl

CODES = (
    states.CALM,
    states.STRESS,
    states.UNCERTAIN,
    states.CALIBRATING,
    states.POOR_SIGNAL,
    states.NO_SIGNAL,
)
"""A state's code is its place here."""
_NUMBERS = ("p_stress", "p_window", "state", "t")


class StateOutlet:
    """Two streams: `Stresswave ID` has numbers for each window, and `Stresswave ID states` each change."""

    def __init__(self, device: str) -> None:
        pylsl = load_pylsl()
        name, source_id = f"Stresswave {device}", f"stresswave-{device}"
        numbers = pylsl.StreamInfo(name, "Stress", len(_NUMBERS), pylsl.IRREGULAR_RATE, "double64", source_id)
        numbers.set_channel_labels(list(_NUMBERS))
        numbers.desc().append_child_value("state_codes", ",".join(CODES))
        changes = pylsl.StreamInfo(
            f"{name} states", "Markers", 1, pylsl.IRREGULAR_RATE, "string", f"{source_id}-states"
        )
        self._outlets = (pylsl.StreamOutlet(numbers), pylsl.StreamOutlet(changes))
        self._state = ""

    def push(self, message: Mapping[str, Any]) -> None:
        """Send a `state` message. A probability that is null there, or that no model gave, is NaN here."""
        numbers, changes = self._outlets
        values = {**without_placeholders(message), "state": CODES.index(message["state"])}
        numbers.push_sample([math.nan if values[key] is None else values[key] for key in _NUMBERS])
        if message["state"] != self._state:
            self._state = message["state"]
            changes.push_sample([self._state])

    def close(self) -> None:
        # pylsl withdraws a stream when its outlet is collected.
        vars(self).pop("_outlets", None)
