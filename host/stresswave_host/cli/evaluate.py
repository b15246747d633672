"""`stresswave evaluate`."""

import argparse
import json
import logging
from dataclasses import replace
from functools import partial

from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave.model import load_model
from stresswave.signal import WINDOW_S
from stresswave_host.choices import PROTOCOLS
from stresswave_host.cli.options import manifest_segments, read_options
from stresswave_host.evaluation import wording
from stresswave_host.evaluation.evaluate import Evaluation, evaluate, evaluate_model, trains_on_overlaps
from stresswave_host.evaluation.protocols import ONE_SET
from stresswave_host.fitting.recipe import Recipe
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.examples import NO_OVERLAP_FROM_PEOPLE
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.sets import corpus_of_sets, joined, set_names

_log = logging.getLogger(__name__)


def run(args: argparse.Namespace) -> int:
    if args.model and args.protocol not in ("baseline", "new"):
        raise InputError(
            f"The protocol {args.protocol} trains anew, so it cannot score --model. Use baseline or new."
        )
    if args.protocol == "dataset" and not args.more:
        raise InputError(ONE_SET)
    if args.report and args.report.exists() and args.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {args.report} exists and is not a page. Give a name that ends in .html.")
    recipe = None if args.model else get_recipe(args.recipe)
    evaluation = _evaluate(args, recipe)
    summary = evaluation.summary()
    if args.heart and not summary["heart"]["voted"]:
        why = "it is judged against a baseline, which the protocol new has not. Use --protocol baseline"
        why = why if args.protocol == "new" else "too few windows had a steady rate"
        _log.warning("These are figures of the EEG alone. The heart never voted: %s.", why)
    print(json.dumps(summary) if args.json else _text(summary), flush=True)
    if args.report:
        from stresswave_host.evaluation.report import report_page

        source = ", ".join(summary.get("sets", [args.manifest.name]))
        page = report_page(evaluation, recipe, source=source, baseline_s=args.baseline_seconds)
        write_atomically(args.report, page.encode())
        _log.info("Wrote %s", args.report)
    return 0


def _evaluate(args: argparse.Namespace, recipe: Recipe | None) -> Evaluation:
    paths, options = [args.manifest, *args.more], {**read_options(args), "heart": args.heart}
    sets = {
        name: manifest_segments(argparse.Namespace(**{**vars(args), "manifest": path}))
        for name, path in zip(set_names(paths), paths, strict=True)
    }
    segments = joined(sets) if args.more else next(iter(sets.values()))
    if recipe is None:
        baseline_s = args.baseline_seconds if args.protocol == "baseline" else 0
        model = load_model(args.model)
        if args.heart and model.heart is None:
            raise InputError(
                f"The model {args.model} has no heart part. Train it with --heart, or omit that."
            )
        evaluation = evaluate_model(model, segments, baseline_s=baseline_s, drift=True, **options)
        _log.warning("These figures hold only if the model was trained on none of these people.")
        return evaluation
    load = partial(corpus_of_sets, sets) if args.more else partial(corpus_for, segments, drift=True)
    # Many people train on no overlapping windows, so those need not be computed. A report needs them.
    skip_overlaps = (
        recipe.hop_s < WINDOW_S
        and args.protocol in ("baseline", "new")
        and not args.report
        and len({each.subject for each in segments}) > NO_OVERLAP_FROM_PEOPLE
    )
    corpus = load(replace(recipe, hop_s=WINDOW_S) if skip_overlaps else recipe, **options)
    if skip_overlaps and trains_on_overlaps(corpus, args.protocol, args.baseline_seconds):
        corpus = load(recipe, **options)
    return evaluate(corpus, recipe, args.protocol, baseline_s=args.baseline_seconds)


def _text(summary: wording.Summary) -> str:
    def accuracy(key: str) -> str:
        edges = summary[f"interval{key}"]
        interval = f"  (95 % over people: {edges[0]:.3f} to {edges[1]:.3f})" if edges else ""
        return f"{summary[f'balanced_accuracy{key}']:.3f}{interval}"

    right = summary["accuracy_when_decided"]
    worst = min(scores["smoothed"] for scores in summary["people"].values())
    rows = {
        "Protocol": f"{summary['protocol']}. Trained on: {PROTOCOLS[summary['protocol']].lower()}",
        "Recipe": f"{summary['recipe']}, on {', '.join(summary['channels'])}",
        "Scored": f"{summary['n_windows']:,} windows of {wording.people(summary)}",
        "Balanced accuracy": accuracy(""),
        "  smoothed": accuracy("_smoothed"),
        "  lowest person": f"{worst:.3f}",
        "Calm or stress": f"{summary['coverage']:.1%} of windows"
        + (f", {right:.1%} of them right" if right else ""),
        "Calibration error": f"{summary['calibration_error']:.3f}, "
        f"smoothed {summary['calibration_error_smoothed']:.3f}",
        "Rejected": f"{summary['rejected']:.1%} of windows, each scored as a coin toss",
    }
    lines = [f"{name:<20}{value}" for name, value in rows.items()]
    lines += [
        "Published as stress",
        *(f"  {name:<18}{text}" for name, text in wording.published(summary).items()),
    ]
    if sets := wording.set_rows(summary):
        header = ["Each set", "single", "smoothed", "stress found", "false alarms"]
        lines += _table([header, *sets])
    if signals := wording.signal_rows(summary):
        lines += _table(
            [["Signals", "single", "smoothed", "stress found", "false alarms", "relaxing"], *signals]
        )
        lines.append(f"The heart voted in {summary['heart']['voted']:.1%} of windows.")
    return "\n".join(lines)


def _table(rows: list[list[str]]) -> list[str]:
    return [f"{row[0]:<20}" + "".join(f"{cell:<14}" for cell in row[1:]).rstrip() for row in rows]
