"""The last check of any recording: signs that its layout was misread, whatever its format."""

from collections.abc import Iterator, Sequence

import numpy as np

from stresswave.recordings import units
from stresswave.recordings.contents import Values
from stresswave.recordings.recording import RecordedGap
from stresswave.recordings.timing.pace import USUAL_RATES

# Beside the rates that stamps are rounded to: those of other amplifiers, and what people resample to.
_DEVICE_RATES = (
    *USUAL_RATES,
    *(120, 150, 173.61, 240, 320, 360, 384, 480, 640, 750, 768, 800, 960, 1250, 1500, 2400, 2500, 3000),
    *(3200, 4800, 6000, 9600, 12_000, 12_500),
)
_MIN_NOISE_UV = 0.1
_MIN_BEATS = 8
_MAX_BEAT_S = 5.0


def doubts(
    sfreq: float, gaps: Sequence[RecordedGap], names: Sequence[str], start_uv: Values
) -> Iterator[str]:
    """A sentence for each sign. `start_uv` is the first of the EEG, (n_channels, n_times)."""
    if all(abs(sfreq / rate - 1) > 0.005 for rate in _DEVICE_RATES):
        yield (
            f"No known EEG device samples at {sfreq:g} Hz. The rows may be of several sensors, or samples "
            "may be missing unmarked."
        )
    if beat_s := _beat_s(gaps, sfreq):
        yield (
            f"{len(gaps):,} gaps come at a fixed beat, about every {beat_s:.3g} s. A link loses samples at "
            "random, so the rows may be of several sensors, or the time stamps may be misread."
        )
    if counting := [name for name, row in zip(names, start_uv, strict=True) if counts_or_switches(row)]:
        yield f"These channels only count or switch, which no EEG does: {', '.join(counting)[:200]}."


def too_small(sfreq: float, names: Sequence[str], live_uv: Values) -> Iterator[str]:
    """A sentence if some channels have the size of EEG, and others less than an amplifier's own noise."""
    sizes_uv = [units.typical_amplitude(row[None], sfreq) or np.nan for row in live_uv]
    small = [name for name, size_uv in zip(names, sizes_uv, strict=True) if size_uv < _MIN_NOISE_UV]
    if small and any(map(units.is_plausible, sizes_uv)):
        yield (
            f"These channels vary by under {_MIN_NOISE_UV:g} µV, which no EEG does, and may hold motion or "
            f"another sensor: {', '.join(small)[:200]}."
        )


def _beat_s(gaps: Sequence[RecordedGap], sfreq: float) -> float | None:
    if len(gaps) <= _MIN_BEATS:
        return None
    waits_s = np.diff([gap.onset_s for gap in gaps])
    usual_s = float(np.median(waits_s))
    is_regular = np.mean(np.abs(waits_s - usual_s) <= max(0.02 * usual_s, 1.5 / sfreq)) >= 0.8
    # Several sensors' beats make no single one, but no link drops out every few samples either.
    return usual_s if (is_regular and usual_s <= _MAX_BEAT_S) or usual_s * sfreq <= 10 else None


def counts_or_switches(values: Values) -> bool:
    """Whether a column is a counter, a clock or a digital pin."""
    values = values[np.isfinite(values)][:5000]
    steps = np.diff(values)
    moves = steps[steps != 0]
    if len(values) < 50 or not len(moves):
        return False
    if values.min() == 0 and np.isin(values, (0, values.max())).all():
        return True
    # A counter may wrap, and may stand still for the rows of one packet. A signal that drifts also falls.
    usual = np.median(moves)
    return bool(len(moves) >= 20 and usual > 0 and np.mean(np.abs(moves - usual) <= 0.3 * usual) >= 0.85)
