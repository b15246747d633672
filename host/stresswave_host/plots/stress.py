"""The stress timeline of a recording."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from stresswave.api.outcome import Outcome, clock
from stresswave.model import Model
from stresswave.recordings import Recording
from stresswave_host.pages import BLUE, GREY, ORANGE, Section
from stresswave_host.plots.saving import drawing, label, save, time_axis

_COLOURS = {
    "calm": BLUE,
    "stress": ORANGE,
    "uncertain": "#f0e442",
    "calibrating": "#a6dcc9",
    "poor_signal": GREY,
    "no_signal": "#e3e3e3",
}
_MAX_ANNOTATIONS = 30
_MAX_ROWS = 500


def save_timeline(path: Path, recording: Recording, model: Model, outcome: Outcome) -> None:
    simulated = "Simulated signal. " if recording.simulated else ""
    lead = (
        f"{simulated}{clock(recording.duration_s)} of EEG, model {model.id} on {', '.join(model.channels)}."
    )
    with drawing():
        figure = Figure((10, 4.2), layout="constrained")
        probability, band = figure.subplots(2, sharex=True, height_ratios=(8, 1))
        _draw_probability(probability, outcome)
        _draw_thresholds(probability, model)
        _draw_annotations(probability, recording)
        _draw_states(band, outcome)
        time_axis(band, outcome.stretches[-1].end_s if outcome.stretches else recording.duration_s)
        shares = outcome.shares().items()
        keys = [
            Patch(color=_COLOURS[state], label=f"{state.replace('_', ' ')} {x:.0%}") for state, x in shares
        ]
        keys_and_lines = [*keys, *probability.get_legend_handles_labels()[0]]
        figure.legend(
            handles=keys_and_lines, loc="outside lower center", ncols=8, frameon=False, columnspacing=1
        )
        save(
            path,
            Path(recording.name).name,
            lead,
            "Stress over time",
            figure,
            _tables(recording, model, outcome),
        )


def _draw_probability(axes: Axes, outcome: Outcome) -> None:
    is_long = len(outcome.t) > 2000
    axes.plot(
        outcome.t,
        outcome.p_window,
        ".",
        color="#9aa4ae",
        label="one window",
        ms=1 if is_long else 3,
        rasterized=is_long,
    )
    axes.plot(
        outcome.t, outcome.p_stress, color="#1d232a", linewidth=0.5 if is_long else 1.5, label="smoothed"
    )
    axes.set(ylim=(-0.03, 1.03), ylabel="Probability of stress")
    if all(stretch.p_stress is None for stretch in outcome.stretches):
        axes.text(0.5, 0.6, "No window was decided", transform=axes.transAxes, ha="center", color=GREY)


def _draw_thresholds(axes: Axes, model: Model) -> None:
    for threshold in sorted({predictor.calibration.threshold for predictor in model.heads}):
        for level, state in ((threshold, "stress"), (1 - threshold, "calm")):
            axes.axhline(level, color=_COLOURS[state], linewidth=0.8, linestyle="--")
            where = axes.get_yaxis_transform()
            axes.text(
                1.005, level, f"{state}\n{level:.2f}", transform=where, va="center", color=_COLOURS[state]
            )


def _draw_annotations(axes: Axes, recording: Recording) -> None:
    if len(recording.annotations) <= _MAX_ANNOTATIONS:
        for note in recording.annotations:
            axes.axvline(note.onset_s, color=GREY, linewidth=0.6)
            axes.text(note.onset_s, 1, label(note.text), rotation=90, va="top", color=GREY, clip_on=True)


def _draw_states(axes: Axes, outcome: Outcome) -> None:
    for state, colour in _COLOURS.items():
        spans = [
            (each.start_s, each.end_s - each.start_s) for each in outcome.stretches if each.state == state
        ]
        axes.broken_barh(spans, (0, 1), color=colour, linewidth=0)
    axes.set(ylim=(0, 1), yticks=[0.5], yticklabels=["State"])
    axes.spines["left"].set_visible(False)
    axes.tick_params(left=False)


def _tables(recording: Recording, model: Model, outcome: Outcome) -> list[Section]:
    rows = [
        (
            clock(s.start_s),
            clock(s.end_s),
            s.state,
            "" if s.p_stress is None else f"{s.p_stress:.2f}",
            s.detail,
        )
        for s in outcome.stretches[:_MAX_ROWS]
    ]
    more = (
        f"The first {_MAX_ROWS} of {len(outcome.stretches):,}." if len(outcome.stretches) > len(rows) else ""
    )
    cautions = [
        *recording.notes,
        *(str(model.card[key]) for key in ("caution", "limits") if key in model.card),
    ]
    sections = [Section("Stretches", more, table=[("From", "To", "State", "Mean p_stress", "Detail"), *rows])]
    return [Section("Bear in mind", " ".join(cautions)), *sections] if cautions else sections
