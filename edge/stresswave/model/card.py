"""A bundle's model card, as text."""

from collections.abc import Mapping

from stresswave.model.bundle import Model
from stresswave.model.predictor import Predictor


def card_lines(model: Model) -> list[str]:
    """What the model is and how it scored. Text from the bundle is made safe for a terminal."""
    lines = [f"Model {model.id}", f"Channels: {', '.join(model.channels)}"]
    for key, value in model.card.items():
        title = key.replace("_", " ").capitalize()
        if isinstance(value, Mapping) and all(isinstance(each, Mapping) for each in value.values()):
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
    return ["".join(c if c.isprintable() else " " for c in line) for line in lines]


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{str(key).replace('_', ' ')} {_text(each)}" for key, each in value.items())
    return str(value)


def _montage(model: Model, predictor: Predictor) -> str:
    missing = [name for name in model.channels if name not in predictor.channels]
    return f"without {', '.join(missing)}" if missing else "all channels"
