"""`stresswave models`."""

import argparse
import json

from stresswave.model import Model, load_model
from stresswave.model.card import card_lines
from stresswave.model.shipped import NAMES, shipped_path


def run(args: argparse.Namespace) -> int:
    if args.model:
        model = load_model(args.model)
        print(json.dumps(_summary(model)) if args.json else "\n".join(card_lines(model)))
        return 0
    models = {name: load_model(shipped_path(name)) for name in NAMES}
    if args.json:
        print(json.dumps([{"name": name, **_summary(model)} for name, model in models.items()]))
        return 0
    print(f"{'Name':<10}{'Id':<10}{'Channels':<28}Balanced accuracy on new people, after a baseline")
    for name, model in models.items():
        scores = model.card["evaluation"]["baseline"]
        figures = f"{scores['single']:.2f} single window, {scores['smoothed']:.2f} smoothed"
        caution = " (approximated sites; unvalidated)" if "caution" in model.card else ""
        caution += " (for the firmware)" if "target" in model.card else ""
        print(f"{name:<10}{model.id:<10}{','.join(model.channels):<28}{figures}{caution}")
    print("\nWith no --model, the first that fits the channels is used. For a card: stresswave models NAME")
    return 0


def _summary(model: Model) -> dict[str, object]:
    return {"id": model.id, "channels": model.channels, "card": model.card}
