"""Whether a recording's EEG has a size that EEG can have, and if not, what would help."""

import numpy as np

from stresswave.recordings import units
from stresswave.recordings.contents import Contents, Values
from stresswave.recordings.selection import Selection

_MIN_HUM_SHARE = 0.1
"""EEG alone has a few hundredths of its power at the mains' frequencies."""


def to_microvolts(eeg: Selection, unit: str | None) -> list[float]:
    """Each channel's factor. The user's `unit` overrules the file's."""
    return [units.UNITS[unit or stated or "uV"] for stated in _stated(eeg)]


def keeps_own_unit(eeg: Selection, unit: str, as_stated_uv: Values) -> bool:
    """Whether a `unit` that was given for many files was meant for others than this one."""
    if not all(_stated(eeg)):
        return False
    amplitude = units.typical_amplitude(as_stated_uv, eeg.stream.sfreq)
    if amplitude is None or units.is_plausible(amplitude):
        return True
    return not units.is_plausible(amplitude * units.UNITS[unit] / to_microvolts(eeg, None)[0])


def _stated(eeg: Selection) -> list[str | None]:
    return [units.voltage_unit(eeg.stream.columns[index].unit) for index in eeg.indices]


def check_size(
    eeg: Selection, start_uv: Values, unit: str | None, contents: Contents, name: str
) -> str | None:
    """Say what was assumed and what is in doubt. Returns the reason, if there is one, not to use the EEG."""
    stated, sfreq = _stated(eeg), eeg.stream.sfreq
    replaced = next((each for each in stated if each and unit and each != unit), None)
    is_assumed = unit is None and not all(stated)
    if replaced:
        contents.note(f"The file states its unit as {replaced}. --unit replaced that with {unit}.")
    amplitude = units.typical_amplitude(start_uv, sfreq)
    if amplitude is None or units.is_plausible(amplitude):
        if is_assumed:
            contents.note("The file states no unit; microvolts are assumed. --unit sets another.")
        return None

    is_small = amplitude < units.MIN_PLAUSIBLE_UV
    size = f"{amplitude:.2g}" if is_small or amplitude > 1e9 else f"{float(f'{amplitude:.2g}'):,.0f}"
    finding = f"the signal varies by about {size} µV, implausibly {'small' if is_small else 'large'} for EEG."
    likely = units.likely_unit(amplitude / to_microvolts(eeg, unit)[0])
    # Poor contact makes EEG a thousand times too large, and nobody writes nanovolts under another name.
    if likely == "nV" and (stated[0] not in (None, "nV") or _hum_share(start_uv, sfreq) > _MIN_HUM_SHARE):
        likely = None
    if likely and likely == stated[0]:
        fix = "Leave out --unit."
    elif likely and not eeg.stream.from_counts:
        fix = f"If the values are in {likely}, add --unit {likely}."
    elif is_small:
        fix = "The inputs may be unused, or hold something other than EEG."
    elif _hum_share(start_uv, sfreq) > _MIN_HUM_SHARE:
        fix = "It holds strong mains hum, as from loose or unwired electrodes. Check their contact."
    else:
        fix = "The electrodes may have been loose, or the values may be an amplifier's counts."
    if is_small and is_assumed:
        return f"{name} states no unit. Read as microvolts, {finding} {fix}"
    contents.warn(f"As read, {finding} {fix}")
    return None


def _hum_share(samples: Values, sfreq: float) -> float:
    """The typical share of a half second's power that lies at 50 or 60 Hz, once drift is taken out."""
    n_times = 2 * round(sfreq / 4)
    if sfreq <= 100 or samples.shape[1] <= n_times:
        return 0.0
    steps = np.diff(np.clip(samples, -1e100, 1e100))
    stretches = steps[:, : steps.shape[1] // n_times * n_times].reshape(-1, n_times)
    stretches = stretches[np.ptp(stretches, axis=1) > 0]
    if not len(stretches):
        return 0.0
    waves = np.exp(2j * np.pi * np.arange(n_times)[:, None] * np.array([50, 60]) / sfreq)
    shares = 2 * np.abs(stretches @ waves).max(axis=1) ** 2 / (n_times * (stretches**2).sum(axis=1))
    return float(np.median(shares))
