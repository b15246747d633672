"""The page of plots on which a person keeps or drops each trial. It is one file, and needs no server."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from stresswave_host.labelling import review
from stresswave_host.labelling.plots import HEIGHT, Plot, plots_of_person
from stresswave_host.labelling.scores import UNDECIDED
from stresswave_host.labelling.stages import Verdict
from stresswave_host.labelling.trial_table import csv_line, place_of
from stresswave_host.labelling.wording import summary_rows
from stresswave_host.pages import Section, render_page

_LEAD = (
    "Look at each trial, and overrule the proposal where you disagree. Under stress, expect a faster heart, "
    "higher skin conductance, and quick or uneven breathing. The dashed line is that person's usual calm."
)


def review_page(verdicts: Sequence[Verdict], summary: Mapping[str, Any], manifest: Path) -> str:
    people: dict[str, list[Verdict]] = {}
    for verdict in verdicts:
        people.setdefault(verdict.trial.segment.subject, []).append(verdict)
    rows = {
        name: [
            _row(verdict, plots, manifest.parent)
            for verdict, plots in zip(own, plots_of_person([each.trial for each in own]), strict=True)
        ]
        for name, own in people.items()
    }
    script = resources.files(__package__).joinpath("review.js").read_text(encoding="utf-8")
    return render_page(
        f"Labels of {manifest.name}",
        _LEAD,
        _sections(summary),
        template="labelling/review.html",
        people=rows,
        height=HEIGHT,
        version=review.VERSION,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _sections(summary: Mapping[str, Any]) -> list[Section]:
    sections = [Section("Summary", table=summary_rows(summary), narrow=True)]
    if scores := summary["classifier"]:
        table = [
            (f"Labelled {label}", *(f"{count:,}" for count in counts.values()))
            for label, counts in scores["confusion"].items()
        ]
        sections.append(
            Section(
                "What the body says",
                "A class wins with a probability above 0.70. Only a win for the other class drops a trial.",
                table=[("", "Calm", "Stress", "Undecided"), *table],
                narrow=True,
            )
        )
    return sections


def _row(verdict: Verdict, plots: list[Plot], folder: Path) -> dict[str, Any]:
    trial, body_label, choice, objection = (
        verdict.trial,
        verdict.body_label,
        verdict.choice,
        verdict.objection,
    )
    evidence = [f"Rated {verdict.rating}"] if verdict.rating else []
    if body_label:
        evidence.append(f"Body: {body_label.says or UNDECIDED} (stress {body_label.p_stress:.2f})")
    return {
        "label": trial.segment.label,
        "name": f"{trial.segment.path.name}, {trial.start_s:.0f}–{trial.end_s:.0f} s",
        "place": csv_line(place_of(trial, folder)),
        "plots": plots,
        "evidence": objection.reason if objection else ". ".join(evidence),
        "proposal": "drop" if objection else "keep",
        "choice": "" if choice is None else "keep" if choice.keep else "drop",
        "note": choice.note if choice else "",
    }
