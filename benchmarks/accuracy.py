"""Every figure of docs/accuracy.md: python benchmarks/accuracy.py DATA.

DATA has a folder with a manifest.csv for each data set: eegmat, sam40, unicorn, cyton-rest, muse-eyes and
muse-refit. One that is missing is named and passed over.
"""

import argparse
import json
import logging
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from pathlib import Path

from stresswave.api.replay import replay
from stresswave.decision import Decision, Monitor, Profile, states
from stresswave.decision.fit_check import DOES_NOT_FIT
from stresswave.model import Model, load_model
from stresswave.recordings import read
from stresswave_host.datasets.manifest import Segment, read_manifest
from stresswave_host.evaluation.evaluate import evaluate, evaluate_model
from stresswave_host.evaluation.wording import Summary, people, published, score, share
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe

HERE = Path(__file__).parent
RECORD = HERE.parent / "models" / "other_sets.json"
PARTS = ("eegmat", "profiles", "other-sets", "selection", "transfer", "heart", "cost")
# For each set with a task: its shipped models, and as long a baseline as its rest allows.
TASKS = {"sam40": (("five", "four", "board", "cyton8", "forehead", "fp1"), 40), "unicorn": (("unicorn",), 30)}
RESTS = {"cyton-rest": ("forehead", "fp1"), "muse-eyes": ("muse",)}
REFITS = {"cyton-rest": ("forehead", 60), "muse-refit": ("muse", 40)}
CHANCE_UP_TO = 0.6
MAX_AT_REST, MAX_AFTER_REFIT = 0.02, 0.05


def describe(summary: Summary) -> str:
    scores = " / ".join(score(summary[f"balanced_accuracy{key}"]) for key in ("", "_smoothed"))
    as_stress = "; ".join(f"{name} {text}" for name, text in published(summary).items())
    return (
        f"{people(summary)}, balanced accuracy {scores}; decided {share(summary['coverage'])}, of which "
        f"{share(summary['accuracy_when_decided'])} right. Published as stress: {as_stress}."
    )


def played(
    model: Model, segment: Segment, baseline_s: float, profile: Profile | None = None
) -> tuple[Monitor, list[Decision]]:
    """The recording through the edge's monitor, and the windows that got a probability."""
    recording = read(segment.path)
    monitor = Monitor(model, recording.info, baseline_s=baseline_s, profile=profile)
    return monitor, [each for each in replay(recording, monitor.feed) if each.p_stress is not None]


def stress_share(decisions: Sequence[Decision]) -> float:
    return sum(each.state == states.STRESS for each in decisions) / max(len(decisions), 1)


def at_rest(runs: Sequence[list[Decision]], limit: float) -> str:
    scored = [each for run in runs for each in run]
    verdict = "" if stress_share(scored) < limit else f"Fails its target of {limit:.0%}. "
    return (
        f"{verdict}Rest is stress in {share(stress_share(scored))} of {len(scored):,} scored windows, "
        f"and in {share(max(map(stress_share, runs)))} of the worst recording."
    )


def refitted(model: Model, segments: Sequence[Segment], baseline_s: float) -> str:
    """Each recording against the profile of each other one of the same person."""
    profiles = {each: played(model, each, baseline_s)[0].profile() for each in segments}
    runs = [
        played(model, later, baseline_s, profiles[earlier])
        for earlier, later in permutations(segments, 2)
        if earlier.subject == later.subject and profiles[earlier]
    ]
    n_refused = sum(monitor.profile_fit == DOES_NOT_FIT for monitor, _ in runs)
    refused = f"{n_refused} of {len(runs)} profiles were refused."
    return f"{at_rest([run for _, run in runs], MAX_AFTER_REFIT)} {refused}"


def other_sets(sets: dict[str, list[Segment]]) -> Iterator[tuple[str, str, str]]:
    """A shipped model, a data set, and what it did there."""
    for name, (models, baseline_s) in TASKS.items():
        for model in models if name in sets else ():
            summary = evaluate_model(
                load_model(model), sets[name], baseline_s=baseline_s, drift=True
            ).summary()
            verdict = "Fails: it does not carry over. " * (summary["balanced_accuracy"] < CHANCE_UP_TO)
            yield model, name, verdict + describe(summary)
    for name, models in RESTS.items():
        for model in models if name in sets else ():
            loaded = load_model(model)
            yield model, name, at_rest([played(loaded, each, 60)[1] for each in sets[name]], MAX_AT_REST)
    for name, (model, baseline_s) in REFITS.items():
        if name in sets:
            yield model, f"{name}, with a saved profile", refitted(load_model(model), sets[name], baseline_s)


def same_fit(segments: Sequence[Segment]) -> str:
    """Each person's task against the profile of their rest, with a classifier that has not seen them."""
    recipe, shipped, runs = replace(get_recipe("default"), hop_s=2.0), load_model("five"), []
    corpus = corpus_for(segments, recipe)
    for predictor, rows in evaluate(corpus, recipe, "baseline", max_folds=6).tests:
        model = replace(shipped, heads=(predictor,))
        for subject in set(corpus.subject[rows].tolist()):
            own = {each.label: each for each in segments if each.subject == corpus.subjects[subject]}
            runs.append(played(model, own["stress"], 60, played(model, own["calm"], 60)[0].profile()))
    n_refused = sum(monitor.profile_fit == DOES_NOT_FIT for monitor, _ in runs)
    return (
        f"{n_refused} of {len(runs)} profiles were refused. The task reached stress for "
        f"{sum(stress_share(run) > 0 for _, run in runs)} people, in "
        f"{share(stress_share([each for _, run in runs for each in run]))} of scored windows."
    )


def script(name: str, *arguments: Path) -> None:
    print(f"\n{name}", flush=True)
    subprocess.run([sys.executable, HERE / name, *arguments], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--only", choices=PARTS, action="append", help="run just this part")
    parser.add_argument("--record", action="store_true", help=f"write {RECORD.name}, for the model cards")
    args = parser.parse_args()
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    paths = {name: args.data / name / "manifest.csv" for name in ("eegmat", *TASKS, *RESTS, *REFITS)}
    sets = {name: read_manifest(path) for name, path in paths.items() if path.is_file()}
    parts = set(args.only or PARTS)
    for name in paths.keys() - sets.keys():
        print(f"Not measured: there is no {paths[name]}.")
        if args.record:
            parser.error("--record needs every data set")
        parts -= {
            "eegmat": {"eegmat", "profiles", "selection", "transfer", "heart"},
            "sam40": {"transfer"},
        }.get(name, set())

    if "eegmat" in parts:
        corpus = corpus_for(sets["eegmat"], recipe := get_recipe("default"), drift=True)
        for protocol in ("baseline", "new", "personal"):
            print(
                f"five, eegmat, {protocol}: {describe(evaluate(corpus, recipe, protocol).summary())}",
                flush=True,
            )
    if "profiles" in parts:
        print(f"five, eegmat, with a profile of the same fit: {same_fit(sets['eegmat'])}", flush=True)
    if "other-sets" in parts:
        record: dict[str, dict[str, str]] = {}
        for model, name, text in other_sets(sets):
            record.setdefault(model, {})[name] = text
            print(f"{model}, {name}: {text}", flush=True)
        if args.record:
            RECORD.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    if "selection" in parts:
        script("selection.py", paths["eegmat"])
    if "transfer" in parts:
        script("transfer.py", paths["eegmat"], paths["sam40"])
    if "heart" in parts:
        script("heart_vote.py", args.data)
    if "cost" in parts:
        script("window.py")


if __name__ == "__main__":
    main()
