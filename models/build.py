"""Rebuilds the shipped models and their cards from eegmat: python models/build.py MANIFEST."""

import argparse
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
from stresswave.model import Model
from stresswave.model.card import card_lines
from stresswave.model.shipped import BOARD, MONTAGES, NAMES
from stresswave_host.datasets.eegmat import CREDIT
from stresswave_host.datasets.manifest import Segment, read_manifest
from stresswave_host.evaluation.evaluate import evaluate
from stresswave_host.firmware.training import train_for_chip
from stresswave_host.training.corpus import corpus_for
from stresswave_host.training.recipes import get_recipe
from stresswave_host.training.train import train_on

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
    recipe = get_recipe("default")
    channels = MONTAGES["five" if name == BOARD else name]
    corpus = corpus_for(segments, recipe, channels=channels, fallbacks=name != BOARD)
    scores = {}
    for protocol in ("baseline", "new", "personal"):
        summary = evaluate(corpus, recipe, protocol).summary()
        scores[protocol] = {short: round(summary[key], 3) for short, key in _FIGURES.items()}
    caution = {"caution": MUSE_CAUTION} if name == "muse" else {}
    card = {"name": name, **caution, "evaluation": scores, "limits": LIMITS, "credit": CREDIT}
    if name == BOARD:
        return train_for_chip(segments, channels=channels, card=card)
    return train_on(corpus, recipe, card=card)


def card_page(model: Model) -> str:
    card = model.card
    rows = [
        f"| `{protocol}` | {s['single']:.3f} | {s['smoothed']:.3f} | {s['decided']:.0%} | "
        f"{s['right_when_decided']:.1%} |"
        for protocol, s in card["evaluation"].items()
    ]
    lines = card_lines(model)
    paragraphs = [
        f"# Model card: {card['name']}",
        f"Id `{model.id}`, recipe `{card['recipe']}`, channels {', '.join(model.channels)}. Trained on "
        f"{card['trained_on']['people']} people. `make models` writes the bundle and this card.",
        *([f"**{card['caution']}**"] if "caution" in card else []),
        *([f"It fits the amplifier board's budget: {card['budget']}."] if "budget" in card else []),
        "Balanced accuracy of the recipe on what each fold left out ([method](../docs/accuracy.md)):",
        "| Protocol | Single window | Smoothed | Decided | Right when decided |\n|---|---|---|---|---|\n"
        + "\n".join(rows),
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
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    segments = read_manifest(args.manifest)
    for name in args.only or NAMES:
        with tempfile.TemporaryDirectory() as folder:
            model = build(
                name, [as_muse(each, Path(folder)) for each in segments] if name == "muse" else segments
            )
        write_atomically(args.out / f"{name}.swm", model.data)
        write_atomically(args.out / f"{name}.md", card_page(model).encode())
        print(name, model.id, model.card["evaluation"], flush=True)


if __name__ == "__main__":
    try:
        main()
    except StresswaveError as error:
        sys.exit(f"error: {error}")
