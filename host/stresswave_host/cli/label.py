"""`stresswave label`."""

import argparse
import json
import logging
from collections.abc import Sequence
from pathlib import Path

from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave_host.cli.options import manifest_segments, read_options
from stresswave_host.datasets.manifest import Segment, write_manifest
from stresswave_host.labelling.body import MIN_TRIAL_S
from stresswave_host.labelling.effect import cleaning_effect
from stresswave_host.labelling.page import review_page
from stresswave_host.labelling.ratings import read_ratings
from stresswave_host.labelling.review import read_review
from stresswave_host.labelling.stages import Labelling, judge
from stresswave_host.labelling.trial_table import ledger_text
from stresswave_host.labelling.trials import load_trials
from stresswave_host.labelling.wording import summary_rows
from stresswave_host.labelling.wristbands import read_wristbands
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe

_log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> int:
    manifest: Path = args.manifest
    recipe, segments = get_recipe(args.recipe), manifest_segments(args)
    wristbands = read_wristbands(manifest)
    ratings_path = args.ratings or _beside(manifest, "ratings.csv", "ratings.xlsx") or manifest
    review_path = args.review or _beside(manifest, "review.csv")
    inputs = [manifest, ratings_path, review_path, *(segment.path for segment in segments)]
    inputs += [wristband.path for wristband in wristbands.values()]
    out, ledger, page = _outputs(args.out or Path(f"{manifest.stem}-clean.csv"), inputs)

    trials = load_trials(segments, trial_s=args.trial_seconds, wristbands=wristbands, **read_options(args))
    ratings = read_ratings(ratings_path, manifest, trials)
    choices = read_review(review_path, manifest, trials) if review_path else []
    if not any(ratings) and not any(choices) and not any(trial.body.sketches for trial in trials):
        raise InputError(
            f"There is nothing to check {manifest.name} against: no self-ratings, and no ECG, pulse, skin "
            "conductance or respiration. Give --ratings FILE, or name a wristband's file in a column `body`."
        )
    labelling = judge(trials, ratings=ratings, choices=choices, signals=args.signals)
    summary, kept = labelling.summary(), labelling.kept()
    if args.compare:
        corpus = corpus_for(segments, recipe, **read_options(args))
        summary["effect"] = cleaning_effect(
            corpus, recipe, args.compare, labelling.verdicts, signals=args.signals
        )

    write_manifest(out, kept)
    write_atomically(ledger, ledger_text(labelling.verdicts, ledger.parent).encode("utf-8-sig"))
    write_atomically(page, review_page(labelling.verdicts, summary, manifest).encode())
    if args.json:
        print(json.dumps({**summary, "manifest": str(out), "trials": str(ledger), "page": str(page)}))
    else:
        written = [("Cleaned manifest", str(out)), ("Reasons", str(ledger)), ("Page to review", str(page))]
        print(
            "\n".join(f"{name:<18}{value}" for name, value in (*summary_rows(summary), *written)), flush=True
        )
    if args.signals:
        _explain_unjudged(labelling)
    _warn_of_lost_classes(segments, kept)
    return 0


def _beside(manifest: Path, *names: str) -> Path | None:
    found = next((path for name in names if (path := manifest.parent / name).is_file()), None)
    if found:
        _log.info("Using %s", found)
    return found


def _outputs(out: Path, inputs: Sequence[Path | None]) -> tuple[Path, Path, Path]:
    if out.suffix.lower() != ".csv":
        raise InputError(f"--out must end in .csv, got {out}.")
    outputs = out, out.with_suffix(".trials.csv"), out.with_suffix(".html")
    taken = {path.resolve() for path in inputs if path}
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path} is one of the inputs, and would be overwritten. Choose another --out.")
    return outputs


def _explain_unjudged(labelling: Labelling) -> None:
    unjudged = [verdict.trial for verdict in labelling.verdicts if not verdict.body_label]
    if n_short := sum(trial.end_s - trial.start_s < MIN_TRIAL_S for trial in unjudged):
        _log.warning("%d trials are under %g s, too short for body signals.", n_short, MIN_TRIAL_S)
    if n_measured := sum(bool(trial.body.features) for trial in unjudged):
        _log.warning(
            "The SVM could not judge %d trials that have body signals. It needs a signal in both classes of "
            "that person, and three such people or three lines of each class.",
            n_measured,
        )


def _warn_of_lost_classes(given: Sequence[Segment], kept: Sequence[Segment]) -> None:
    left = {(segment.subject, segment.label) for segment in kept}
    lost = dict.fromkeys(
        f"{each.subject} ({each.label})" for each in given if (each.subject, each.label) not in left
    )
    if lost:
        _log.warning("Every trial of a class was dropped for: %s", ", ".join(lost))
