"""Matches the installed model to the settings."""

from stresswave_fw.device.settings import Settings


def model_inputs(settings: Settings) -> list[int]:
    """The input of each of the model's channels. Raises ValueError if the model cannot be used."""
    try:
        from stresswave_fw.generated import model
    except ImportError:
        raise ValueError("no model is installed") from None
    if not (model.HAS_ABSOLUTE_HEAD or settings.baseline_seconds):
        raise ValueError("the model needs a baseline")
    rows = []
    for spellings in model.SITES:
        found = [row for row, name in enumerate(settings.channels) if name.lower() in spellings]
        if not found:
            raise ValueError(f"the model needs the channel {spellings[0]}")
        rows.append(found[0])
    return rows
