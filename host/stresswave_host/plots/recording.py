"""A recording at a glance: traces, spectrum and quality."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy import signal

from stresswave.api.outcome import clock
from stresswave.errors import InputError
from stresswave.recordings import Recording
from stresswave.recordings.contents import Values
from stresswave.recordings.survey import Survey
from stresswave.signal import WINDOW_S
from stresswave_host.pages import BLUE, GREY, ORANGE, Section
from stresswave_host.plots.saving import drawing, label, save, time_axis

_MAX_CHANNELS = 24
_TRACE_S = 10
_MAX_COLUMNS = 1200
_QUALITY_COLOURS = {
    "good": "#a6dcc9",
    "blink": "#56b4e9",
    "muscle": "#e69f00",
    "movement": ORANGE,
    "mains": "#cc79a7",
    "flat": GREY,
    "railed": "#000000",
    "lead_off": BLUE,
    "lost": "#e3e3e3",
}


def save_overview(path: Path, recording: Recording, survey: Survey, facts: Sequence[tuple[str, str]]) -> None:
    lead = f"{recording.format}, {clock(recording.duration_s)} at {recording.sfreq:g} Hz."
    if recording.simulated:
        lead += " Simulated signal."
    if len(recording.channels) > _MAX_CHANNELS:
        lead += (
            f" The first {_MAX_CHANNELS} of {len(recording.channels)} channels; pick others with --channels."
        )
    with drawing():
        figure = _eeg_figure(recording, survey) if recording.channels else _body_figure(recording)
        table = Section("What was found", table=[("Item", "Finding"), *facts])
        save(path, Path(recording.name).name, lead, "Signals", figure, [table])


def _eeg_figure(recording: Recording, survey: Survey) -> Figure:
    names = [label(name, 14) for name in recording.channels[:_MAX_CHANNELS]]
    heights = (1.2 + 0.27 * len(names), 2.6, 0.7 + 0.14 * len(names))
    figure = Figure((10, sum(heights) + 1.6), layout="constrained")
    traces, spectrum, quality = figure.subplots(3, height_ratios=heights)
    _draw_traces(traces, recording, names, _trace_start_s(survey))
    _draw_spectrum(spectrum, recording, names)
    _draw_quality(quality, survey, names, recording.duration_s)
    return figure


def _trace_start_s(survey: Survey) -> float:
    """The first stretch with no gap, after the first window if there is room."""
    t, n = np.array(survey.t), round(_TRACE_S / WINDOW_S)
    unbroken = np.flatnonzero(t[n:] - t[:-n] < _TRACE_S + 1e-6)
    return float(t[unbroken[0]]) if len(unbroken) else 0.0


def _draw_traces(axes: Axes, recording: Recording, names: Sequence[str], start_s: float) -> None:
    first, n_times = (
        round(start_s * recording.sfreq),
        round(min(_TRACE_S, recording.duration_s) * recording.sfreq),
    )
    samples = np.full((len(names), n_times), np.nan)
    band = signal.butter(6, (1, 40), "bandpass", fs=recording.sfreq, output="sos")
    for at, piece in recording.pieces():
        if at >= first + n_times:
            break
        part = piece[: len(names), max(first - at, 0) : first + n_times - at]
        samples[:, max(at - first, 0) :][:, : part.shape[1]] = part
    known = np.isfinite(samples[0])
    for run in np.split(np.arange(n_times), np.flatnonzero(np.diff(known)) + 1):
        if known[run[0]]:
            samples[:, run] = signal.sosfiltfilt(band, samples[:, run], padtype="even", padlen=len(run) - 1)
    typical = float(np.median(np.percentile(np.abs(samples[:, known]), 95, axis=1))) if known.any() else 0.0
    spacing = next((uv for uv in (50, 100, 200, 500, 1000, 2000) if uv >= 5 * typical), 5000)
    times = (first + np.arange(n_times)) / recording.sfreq
    for row, values in enumerate(samples):
        axes.plot(times, np.clip(values / spacing, -1.5, 1.5) - row, color="#1d232a", linewidth=0.45)
    axes.set_yticks(-np.arange(len(names)), names)
    axes.set(xlim=(times[0], times[0] + n_times / recording.sfreq), ylim=(-len(names), 1), xlabel="Seconds")
    axes.set_title(f"Traces from 1 to 40 Hz, {spacing} µV between rows", loc="left")


def _segments(recording: Recording, n_times: int) -> Iterator[Values]:
    """Unbroken stretches of `n_times` samples, a few at a time: (n_channels, n, n_times)."""
    rest, end = np.empty((0, 0)), -1
    for at, piece in recording.pieces():
        joined = np.hstack([rest, piece[:_MAX_CHANNELS]]) if at == end else piece[:_MAX_CHANNELS]
        n_whole = joined.shape[1] // n_times * n_times
        rest, end = joined[:, n_whole:], at + piece.shape[1]
        if n_whole:
            yield joined[:, :n_whole].reshape(len(joined), -1, n_times)


def _draw_spectrum(axes: Axes, recording: Recording, names: Sequence[str]) -> None:
    axes.set_title("Spectrum of the unfiltered signal", loc="left")
    n_times = max(min(round(WINDOW_S * recording.sfreq), recording.n_samples), 2)
    hz, total, n_segments = np.fft.rfftfreq(n_times, 1 / recording.sfreq), 0.0, 0
    for segments in _segments(recording, n_times):
        powers = signal.periodogram(segments, recording.sfreq, "hann", detrend="linear")[1]
        total, n_segments = total + powers.sum(axis=1), n_segments + segments.shape[1]
    if not n_segments:
        _say(axes, "No stretch without a gap is long enough")
        return
    shown, colours = (hz >= 0.5) & (hz <= 70), colormaps["tab10" if len(names) <= 10 else "tab20"]
    for row, power in enumerate(np.asarray(total) / n_segments):
        decibels = 10 * np.log10(np.where(power > 1e-6, power, np.nan))
        axes.plot(hz[shown], decibels[shown], color=colours(row % colours.N), linewidth=0.9)
    axes.axvspan(8, 13, color=GREY, alpha=0.1, linewidth=0)
    axes.text(10.5, 0.97, "alpha", transform=axes.get_xaxis_transform(), ha="center", va="top", color=GREY)
    axes.set(xlim=(0, min(70, recording.sfreq / 2)), xlabel="Hz", ylabel="dB re 1 µV²/Hz")
    axes.legend(axes.lines, names, ncols=1 + len(names) // 13, frameon=False, fontsize=7, loc=(1.01, 0))


def _draw_quality(axes: Axes, survey: Survey, names: Sequence[str], duration_s: float) -> None:
    axes.set_title("Quality of each 2 s window", loc="left")
    if not survey.t:
        _say(axes, "Shorter than one window")
        return
    words = list(_QUALITY_COLOURS)
    codes = np.array([[words.index(word) for word in row[: len(names)]] for row in survey.quality]).T
    # Where several windows share a column of the picture, it shows their commonest word.
    n_columns = min(int(duration_s // WINDOW_S), _MAX_COLUMNS)
    end_s = duration_s // WINDOW_S * WINDOW_S
    columns = np.minimum(((np.array(survey.t) - WINDOW_S / 2) / end_s * n_columns).astype(int), n_columns - 1)
    counts = np.zeros((len(names), n_columns, len(words)))
    counts[..., words.index("lost")] = 0.5
    np.add.at(counts, (np.arange(len(names))[:, None], columns, codes), 1)
    picture = counts.argmax(axis=2)
    palette = ListedColormap(list(_QUALITY_COLOURS.values()))
    extent = (0, end_s, len(names) - 0.5, -0.5)
    axes.imshow(
        picture, palette, vmin=-0.5, vmax=len(words) - 0.5, aspect="auto", interpolation="none", extent=extent
    )
    axes.hlines(np.arange(len(names) - 1) + 0.5, 0, end_s, color="white", linewidth=1)
    axes.set_yticks(range(len(names)), names, fontsize=7)
    time_axis(axes, end_s)
    keys = [Patch(color=_QUALITY_COLOURS[words[code]], label=words[code]) for code in np.unique(picture)]
    axes.legend(handles=keys, frameon=False, fontsize=7, loc="upper left", bbox_to_anchor=(1.005, 1))


def _body_figure(recording: Recording) -> Figure:
    signals = recording.signals[:8]
    if not signals:
        raise InputError(f"{recording.name} has no signal to draw. Leave out --plot.")
    figure = Figure((10, 1 + 1.7 * len(signals)), layout="constrained")
    for axes, body in zip(figure.subplots(len(signals), squeeze=False)[:, 0], signals, strict=True):
        values = body.samples()
        step = max(len(values) // _MAX_COLUMNS, 1)
        stretches = values[: len(values) // step * step].reshape(-1, step)
        times = body.start_s + np.arange(len(stretches)) * step / body.sfreq
        axes.fill_between(times, stretches.min(axis=1), stretches.max(axis=1), color=BLUE, linewidth=0.7)
        axes.set_title(f"{label(body.name, 40)} ({body.kind.replace('_', ' ')})", loc="left")
        axes.set_ylabel(label(body.unit))
        time_axis(axes, recording.duration_s)
    return figure


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color=GREY)
    axes.set(xticks=[], yticks=[])
