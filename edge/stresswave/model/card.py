"""A bundle's model card, as text."""

import re
from collections.abc import Mapping

from stresswave.model.bundle import Model
from stresswave.model.predictor import Predictor

_MAX_NAME = 64


def model_name(model: Model) -> str | None:
    """The card's name, short and printable, if it has one."""
    name = model.card.get("name")
    return (_printable(name)[:_MAX_NAME].strip() or None) if isinstance(name, str) else None


def model_date(model: Model) -> str | None:
    """The day of training, as YYYY-MM-DD, if the card has it."""
    day = model.card.get("trained")
    return day if isinstance(day, str) and re.fullmatch("[0-9]{4}-[0-9]{2}-[0-9]{2}", day) else None


def is_personal(model: Model) -> bool:
    """Whether the model was trained on, or adapted to, a single person."""
    trained_on = model.card.get("trained_on")
    return "sittings" in model.card or (isinstance(trained_on, Mapping) and trained_on.get("people") == 1)


def card_lines(model: Model) -> list[str]:
    """What the model is and how it scored. Text from the bundle is made safe for a terminal."""
    lines = [f"Model {model.id}", f"Channels: {', '.join(model.channels)}"]
    for key, value in model.card.items():
        title = key.replace("_", " ").capitalize()
        if isinstance(value, Mapping) and all(isinstance(each, Mapping | str) for each in value.values()):
            lines += [f"{title}:", *(f"  {name}: {_text(each)}" for name, each in value.items())]
        else:
            lines.append(f"{title}: {_text(value)}")
    lines += ["", "Classifiers, with balanced accuracy inside the training data (single window / smoothed):"]
    montages = [_montage(model, predictor) for predictor in model.heads]
    width = max(15, *map(len, montages))
    for predictor, montage in zip(model.heads, montages, strict=True):
        kind = "after a baseline" if predictor.needs_baseline else "no baseline"
        scores = f"{predictor.validation[0]:.3f} / {predictor.validation[1]:.3f}"
        lines.append(f"  {kind:<18}{montage:<{width}}{len(predictor.plan.features):>4} features   {scores}")
    if model.heart:
        scores = f"{model.heart.validation[0]:.3f} / {model.heart.validation[1]:.3f}"
        lines.append(f"  {'with --heart':<18}{'the rate alone':<{width}}   1 feature    {scores}")
    return [_printable(line) for line in lines]


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{str(key).replace('_', ' ')} {_text(each)}" for key, each in value.items())
    return str(value)


def _montage(model: Model, predictor: Predictor) -> str:
    missing = [name for name in model.channels if name not in predictor.channels]
    return f"without {', '.join(missing)}" if missing else "all channels"
