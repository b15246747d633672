"""Inputs that have no electrode, and how to leave them out."""

import numpy as np

from stresswave.recordings import kinds, units
from stresswave.recordings.contents import Contents, Values
from stresswave.recordings.selection import Selection

_LIMIT_UV = 187_501
_NEAR_LIMIT_UV = 0.97 * _LIMIT_UV
"""An open input of an ADS1299 at its usual gain drifts up to the limit, and trembles there."""


def find_dead(eeg: Selection, start_uv: Values, contents: Contents) -> list[int]:
    """The rows of `start_uv` that are flat or at an amplifier's limit nearly all the time. Notes them."""
    n_times = max(round(eeg.stream.sfreq / 4), 8)
    n_stretches = start_uv.shape[1] // n_times
    if n_stretches < 4:
        return []
    stretches = start_uv[:, : n_stretches * n_times].reshape(len(start_uv), n_stretches, n_times)
    sizes = np.abs(stretches)
    is_railed = (sizes.min(axis=2) >= _NEAR_LIMIT_UV) & (sizes.max(axis=2) <= _LIMIT_UV)
    is_dead = is_railed | (np.ptp(stretches, axis=2) == 0)
    dead = [int(row) for row in np.flatnonzero(is_dead.mean(axis=1) >= 0.9)]
    fault = f"flat or at the amplifier's limit in the first {start_uv.shape[1] / eeg.stream.sfreq:.0f} s"
    if len(dead) == len(eeg.names):
        contents.warn(f"Every EEG channel is {fault}.")
    elif dead:
        names = ", ".join(eeg.names[row] for row in dead)
        contents.note(f"These inputs are {fault}, as unwired ones are: {names}.")
    return dead


def working_channels(eeg: Selection, start_uv: Values, dead: list[int]) -> tuple[str, ...]:
    """The value of `--channels` that keeps only the inputs with the size of EEG, if any input is dead."""
    if not dead:
        return ()
    kept = {
        index: name
        for row, (index, name) in enumerate(zip(eeg.indices, eeg.names, strict=True))
        if row not in dead
        and units.is_plausible(units.typical_amplitude(start_uv[[row]], eeg.stream.sfreq) or 0)
    }
    if not kept or not eeg.inputs:
        return tuple(kept.values())
    columns, inputs = eeg.stream.columns, list(eeg.inputs)
    kept |= {index: columns[index].name for index in inputs if columns[index].kind in kinds.BODY_SIGNALS}
    n_named = 1 + max(map(inputs.index, kept))
    return tuple(kept.get(index, f"AUX{at + 1}") for at, index in enumerate(inputs[:n_named]))
