"""A bundle's model card, as text."""

from collections.abc import Mapping

from stresswave.model.bundle import Model
from stresswave.model.head import Head


def card_lines(model: Model) -> list[str]:
    """What the model is and how it scored. Text from the bundle is made safe for a terminal."""
    lines = [f"Model {model.id}", f"Channels: {', '.join(model.channels)}"]
    lines += [f"{key.replace('_', ' ').capitalize()}: {_text(value)}" for key, value in model.card.items()]
    lines += ["", "Classifiers, with balanced accuracy inside the training data (single window / smoothed):"]
    lines += [f"  {_head_line(model, head)}" for head in model.heads]
    return ["".join(c if c.isprintable() else " " for c in line) for line in lines]


def _text(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{str(key).replace('_', ' ')} {_text(each)}" for key, each in value.items())
    return str(value)


def _head_line(model: Model, head: Head) -> str:
    missing = [name for name in model.channels if name not in head.channels]
    kind = "after a baseline" if head.needs_baseline else "no baseline"
    channels = f"without {', '.join(missing)}" if missing else "all channels"
    scores = f"{head.validation[0]:.3f} / {head.validation[1]:.3f}"
    return f"{kind:<18}{channels:<15}{len(head.plan.features):>4} features   {scores}"
