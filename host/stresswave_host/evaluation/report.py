"""`evaluate --report`: one page that shows how good a recipe is, and where it fails."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stresswave.errors import InputError
from stresswave_host.choices import PROTOCOLS
from stresswave_host.evaluation import figures, wording
from stresswave_host.evaluation.evaluate import Evaluation, evaluate
from stresswave_host.evaluation.importance import importances
from stresswave_host.evaluation.metrics import detection_times_s
from stresswave_host.pages import Section, render_page
from stresswave_host.training.recipes import Recipe

_CONTROL = "shuffled labels"
_LIMITS = (
    "These figures hold for people, tasks and equipment like those in this manifest. Where a person's calm "
    "and stress come from one sitting, baseline and personal are optimistic and say nothing about another "
    "day. Recordings that were cleaned of artefacts are easier than a live headset. The labels name a task, "
    "not a feeling: effort, eye movement and muscle tension that come with it are detected too."
)


def report_page(chosen: Evaluation, recipe: Recipe | None, *, source: str, baseline_s: float = 60.0) -> str:
    """The page for `chosen`. With a recipe, the other protocols and the control are run beside it."""
    summary, predictions = chosen.summary(), chosen.predictions
    lead = (
        f"{source}: {wording.people(summary)}, {summary['n_windows']:,} scored windows, channels "
        f"{', '.join(summary['channels'])}. Every figure comes from the edge's signal path and the exported "
        f"classifier. Unless it says otherwise, it is for the protocol “{chosen.protocol}”."
    )
    threshold = chosen.tests[0][0].calibration.threshold
    sections = [
        *_comparison(chosen, recipe, baseline_s),
        Section(
            "Published as stress",
            "Rest that is unlike the baseline must not be called stress. Relaxing and drift check that.",
            table=[["Windows", "Share"], *map(list, wording.published(summary).items())],
        ),
        *_signals(summary),
        *_sets(summary),
        Section(
            "Each person", "An average hides the people for whom it does not work.", figures.people(summary)
        ),
        Section("Confusion matrix", "What subscribers receive.", figures.confusion(predictions), narrow=True),
        Section("ROC", "All people on one threshold.", figures.roc(predictions), narrow=True),
        Section(
            "Calibration",
            "On the diagonal, 0.8 means 80 %.",
            figures.calibration(predictions, summary, threshold),
            narrow=True,
        ),
        Section(
            "Accuracy against coverage",
            "What saying “uncertain” buys.",
            figures.coverage(predictions, summary),
            narrow=True,
        ),
        _detection(chosen),
        Section(
            "Features that matter",
            "Single-window accuracy lost when a group is shuffled among a person's held-out windows.",
            figures.importance(importances(chosen)),
            narrow=True,
        ),
        Section("What these figures do not say", _LIMITS),
    ]
    return render_page(f"Evaluation of {chosen.recipe}", lead, sections)


def _signals(summary: Mapping[str, Any]) -> list[Section]:
    if not (rows := wording.signal_rows(summary)):
        return []
    header = ["Signals", "Single window", "Smoothed", "Stress found", "Calm as stress", "Relaxing as stress"]
    text = f"The heart voted in {summary['heart']['voted']:.1%} of windows. Alone, it publishes no state."
    return [Section("The EEG and the heart", text, table=[header, *rows])]


def _sets(summary: Mapping[str, Any]) -> list[Section]:
    rows = wording.set_rows(summary)
    header = ["Set", "Single window", "Smoothed", "Stress found", "Calm published as stress"]
    return [Section("Each data set", "Balanced accuracy, and states.", table=[header, *rows])] if rows else []


def _others(chosen: Evaluation) -> list[str]:
    """The other protocols, less those that ask for several sittings or sets where there are none."""
    corpus = chosen.predictions.corpus
    applies = {"dataset": bool(corpus.sets), "sitting": corpus.sitting.max() >= len(corpus.subjects)}
    return [name for name in PROTOCOLS if name != chosen.protocol and applies.get(name, True)]


def _comparison(chosen: Evaluation, recipe: Recipe | None, baseline_s: float) -> list[Section]:
    corpus, summaries, notes = chosen.predictions.corpus, {chosen.protocol: chosen.summary()}, []
    if recipe is not None:
        for protocol in _others(chosen):
            try:
                summaries[protocol] = evaluate(corpus, recipe, protocol, baseline_s=baseline_s).summary(
                    checks=False
                )
            except InputError as error:
                notes.append(f"Not run, {protocol}: {error}")
        summaries = {protocol: summaries[protocol] for protocol in PROTOCOLS if protocol in summaries}
        control = evaluate(corpus, recipe, chosen.protocol, baseline_s=baseline_s, shuffle_labels=True)
        summaries[_CONTROL] = control.summary(checks=False)
        notes.append(_control_note(summaries[_CONTROL]))
    header = ["Protocol", "Trained on", "Single window", "Smoothed", "Decided", "Right when decided"]
    text = "Balanced accuracy with 95 % intervals over people. A rejected window scores as a coin toss. "
    table = [header, *(_row(name, summary) for name, summary in summaries.items())]
    labelled = {f"{name} (leaks)" if name == "shuffled" else name: each for name, each in summaries.items()}
    return [Section("Protocols", text + " ".join(notes), figures.protocols(labelled), table)]


def _control_note(control: Mapping[str, Any]) -> str:
    score = control["balanced_accuracy"]
    # Four standard errors of a coin, with the smaller class taken as a quarter of the windows.
    if abs(score - 0.5) <= 4 * 0.58 / np.sqrt(control["n_windows"]):
        return f"The shuffled-label control scores {score:.3f}, which is chance, as it must."
    return f"Warning: the shuffled-label control scores {score:.3f}, not chance. Do not trust these figures."


def _row(name: str, summary: Mapping[str, Any]) -> list[str]:
    def score(key: str) -> str:
        edges = summary[f"interval{key}"]
        return f"{summary[f'balanced_accuracy{key}']:.3f}" + (
            f"\xa0({edges[0]:.2f}\u2011{edges[1]:.2f})" if edges else ""
        )

    trained_on = PROTOCOLS.get(name, "Labels dealt out at random")
    return [
        name,
        trained_on,
        score(""),
        score("_smoothed"),
        wording.share(summary["coverage"]),
        wording.share(summary["accuracy_when_decided"]),
    ]


def _detection(chosen: Evaluation) -> Section:
    heading = "Time to detect a change"
    times_s = detection_times_s(chosen.predictions)
    if not times_s:
        return Section(heading, "No sitting has stress straight after calm.", narrow=True)
    n_found, median_s = int(np.isfinite(times_s).sum()), float(np.median(times_s))
    text = f"Calm and stress played back to back: {n_found} of {len(times_s)} changes reach “stress”"
    text += f", half of them within {median_s:.0f} s." if np.isfinite(median_s) else "."
    return Section(heading, text, figures.detection(times_s), narrow=True)
