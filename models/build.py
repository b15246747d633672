"""Rebuilds the shipped models and their cards from eegmat: python models/build.py MANIFEST.

What the cards say of other data sets comes from other_sets.json, which benchmarks/accuracy.py measures.
"""

import argparse
import json
import logging
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from stresswave.errors import StresswaveError
from stresswave.files import write_atomically
from stresswave.model import Model, model_from_bytes
from stresswave.model.bundle import pack, read_bundle
from stresswave.model.card import card_lines
from stresswave.model.heart import HeartPart
from stresswave.model.shipped import BOARD, MONTAGES, NAMES
from stresswave.signal import WINDOW_S
from stresswave_host.datasets.eegmat import CREDIT
from stresswave_host.datasets.manifest import Segment, read_manifest
from stresswave_host.evaluation.evaluate import evaluate
from stresswave_host.evaluation.protocols import MAX_FOLDS
from stresswave_host.evaluation.wording import share
from stresswave_host.firmware.budget import check_fits
from stresswave_host.firmware.training import FEWER_MEASURES, NO_FALLBACKS, recipe_for_chip
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.train import train_heart, train_on, training_rests

TRAINED = "2026-12-20"
"""The day on which the recipe or the data last changed. Today's date would give each build another id."""
OTHER_SETS = Path(__file__).with_name("other_sets.json")
N_FOLDS = 8
"""For every model but `five`, whose figures are the headline, three people are left out at a time."""
LIMITS = (
    "Stress here is mental arithmetic against rest, in one sitting, on a clinical amplifier with linked "
    "ears, cleaned of artefacts by its authors. The figures say nothing about another day, task or headset. "
    "Not a medical device."
)
MUSE_CAUTION = (
    "Unvalidated on a Muse. Its sites and forehead reference are approximated from eegmat's electrodes, and "
    "the figures are for that approximation."
)
# Each Muse site lies between two of eegmat's, and its reference between Fp1 and Fp2.
MUSE_SITES = {"TP9": ("T3", "T5"), "AF7": ("Fp1", "F7"), "AF8": ("Fp2", "F8"), "TP10": ("T4", "T6")}
MUSE_REFERENCE = ("Fp1", "Fp2")
_FIGURES = {
    "single": "balanced_accuracy",
    "smoothed": "balanced_accuracy_smoothed",
    "decided": "coverage",
    "right_when_decided": "accuracy_when_decided",
    "stress_found": "stress_found",
    "false_alarms": "false_alarms",
    "relaxing": "relaxing_false_alarms",
    "drift": "drift_false_alarms",
}


def as_muse(segment: Segment, folder: Path) -> Segment:
    """The segment, with its recording rewritten to the Muse's montage."""
    source = edfio.read_edf(segment.path)

    def between(sites: Sequence[str]) -> Any:
        return np.mean([source.get_signal(f"EEG {site}").data for site in sites], axis=0)

    sfreq = source.signals[0].sampling_frequency
    signals = [
        edfio.EdfSignal(between(sites) - between(MUSE_REFERENCE), sfreq, label=name, physical_dimension="uV")
        for name, sites in MUSE_SITES.items()
    ]
    path = folder / segment.path.name
    edfio.Edf(signals).write(path)
    return replace(segment, path=path)


def build(name: str, segments: Sequence[Segment]) -> Model:
    recipe = recipe_for_chip(get_recipe("default")) if name == BOARD else get_recipe("default")
    channels = MONTAGES["five" if name == BOARD else name]
    # Training on many people uses no overlapping windows, so only `personal` needs them.
    everyone = corpus_for(
        segments, replace(recipe, hop_s=WINDOW_S), channels=channels, fallbacks=True, drift=True
    )
    corpora = {
        "baseline": everyone,
        "new": everyone,
        "personal": corpus_for(segments, recipe, channels=channels, drift=True),
    }
    scores = {}
    for protocol, corpus in corpora.items():
        summary = evaluate(
            corpus, recipe, protocol, max_folds=MAX_FOLDS if name == "five" else N_FOLDS
        ).summary()
        scores[protocol] = {
            short: round(summary[key], 3) for short, key in _FIGURES.items() if summary[key] is not None
        }
    notes = {
        "muse": {"caution": MUSE_CAUTION},
        BOARD: {"target": "micropython", "budget": f"{FEWER_MEASURES}; {NO_FALLBACKS}"},
    }
    card = {"name": name, "trained": TRAINED, **notes.get(name, {}), "evaluation": scores}
    model = train_on(everyone, recipe, card={**card, "limits": LIMITS, "credit": CREDIT})
    if name == BOARD:
        check_fits(model)
    return model


def build_heart(segments: Sequence[Segment]) -> HeartPart | None:
    """One part serves every montage. Of the EEG it needs only the headline's baselines."""
    recipe = replace(get_recipe("default"), hop_s=WINDOW_S, n_augmented=0)
    corpus = corpus_for(segments, recipe, channels=MONTAGES["five"], heart="ecg")
    return train_heart(corpus, training_rests(corpus))


def finished(model: Model, heart: HeartPart | None) -> Model:
    """The same classifiers, with the heart's part, and a card that says what they did on other data."""
    found = json.loads(OTHER_SETS.read_text(encoding="utf-8")).get(model.card["name"], {})
    card = {**model.card, "other_sets": found or "none: it was tested on no other data"}
    return model_from_bytes(pack(model.channels, model.signal, model.heads, card, heart))


def card_page(model: Model) -> str:
    card = model.card
    rows = [
        f"| `{protocol}` | {s['single']:.3f} | {s['smoothed']:.3f} | "
        + " | ".join(share(s.get(key)) for key in list(_FIGURES)[2:])
        + " |"
        for protocol, s in card["evaluation"].items()
    ]
    others = card["other_sets"]
    lines = card_lines(model)
    paragraphs = [
        f"# Model card: {card['name']}",
        f"Id `{model.id}`, recipe `{card['recipe']}`, channels {', '.join(model.channels)}. Trained on "
        f"{card['trained_on']['people']} people on {card['trained']}. "
        "`make models` writes the bundle and this card.",
        *([f"**{card['caution']}**"] if "caution" in card else []),
        *([f"It fits the amplifier board's budget: {card['budget']}."] if "budget" in card else []),
        "On eegmat, for what each fold left out: balanced accuracy, then the shares of windows that were "
        "decided, right, and published as `stress` ([method](../docs/accuracy.md)).",
        "| Protocol | Single window | Smoothed | Decided | Right when decided "
        f"| Stress | Calm | Relaxing | Drift |\n{'|---' * 9}|\n" + "\n".join(rows),
        "**It was tested on no other data.**"
        if isinstance(others, str)
        else "On [other data](../docs/accuracy.md#data):\n\n"
        + "\n".join(f"- **{name}:** {text}" for name, text in others.items()),
        "```text\n" + "\n".join(lines[lines.index("") + 1 :]) + "\n```",
        f"**Limits.** {card['limits']}",
        f"**Data.** {card['credit']}.",
    ]
    return "\n\n".join(paragraphs) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifest", type=Path, help="eegmat's manifest.csv")
    parser.add_argument("--only", choices=NAMES, action="append", help="build just this model")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent, help="the folder to write to")
    parser.add_argument(
        "--cards", action="store_true", help="keep the EEG's classifiers; renew the cards and the heart"
    )
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    segments = read_manifest(args.manifest)
    heart = build_heart(segments)
    for name in args.only or NAMES:
        if args.cards:
            model = read_bundle(args.out / f"{name}.swm")
        else:
            with tempfile.TemporaryDirectory() as folder:
                model = build(
                    name, [as_muse(each, Path(folder)) for each in segments] if name == "muse" else segments
                )
        model = finished(model, heart)
        write_atomically(args.out / f"{name}.swm", model.data)
        write_atomically(args.out / f"{name}.md", card_page(model).encode())
        print(name, model.id, model.card["evaluation"], flush=True)


if __name__ == "__main__":
    try:
        main()
    except StresswaveError as error:
        sys.exit(f"error: {error}")
