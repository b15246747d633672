"""What a model may need if it is to run on the smallest board, in a 128 kB heap."""

from collections.abc import Iterable

from stresswave.errors import InputError
from stresswave.features.plan import source_of
from stresswave.model import Model
from stresswave.signal import SignalSettings

MAX_CHANNELS = 5
MAX_INPUTS = 256
MAX_CODE_BYTES = 9000
"""Of m2cgen's source for one classifier and its direction. Linear ones with the most inputs have 8,500."""
MAX_HIGH_HZ = 40.0
FAMILIES = ("covariance", "lempel_ziv", "petrosian", "rer", "rer_1hz", "wavelet")


def signal_excess(n_channels: int, signal: SignalSettings, families: Iterable[str]) -> str | None:
    """What the board cannot do of all that comes before a classifier, or None."""
    if n_channels > MAX_CHANNELS:
        return f"it has {n_channels} channels and the board classifies on up to {MAX_CHANNELS}"
    if signal.zero_phase or signal.high_hz > MAX_HIGH_HZ:
        return f"the board has no zero-phase filter, and no band past {MAX_HIGH_HZ:g} Hz"
    if missing := sorted(set(families) - set(FAMILIES)):
        return f"the board cannot compute {', '.join(missing)}"
    return None


def check_fits(model: Model) -> None:
    if reason := _excess(model):
        raise InputError(
            f"The model {model.id} does not fit the board: {reason}. "
            "Make one that does with `stresswave train --target micropython`."
        )


def _excess(model: Model) -> str | None:
    families = (feature.family for predictor in model.heads for feature in predictor.plan.features)
    if reason := signal_excess(len(model.channels), model.signal, families):
        return reason
    if any(predictor.channels != model.channels for predictor in model.heads):
        return "it has classifiers for failed electrodes"
    for predictor in model.heads:
        parts = [each["classifier"] for each in (predictor.spec, predictor.spec.get("direction")) if each]
        is_code = all(part["kind"] == "m2cgen" for part in parts)
        if not is_code or sum(len(part["source"]) for part in parts) > MAX_CODE_BYTES:
            return f"its classifier is not m2cgen code of up to {MAX_CODE_BYTES} bytes"
        features = predictor.plan.features
        logged = "".join("1" if source_of(feature) != feature else "0" for feature in features)
        if len(set(map(source_of, features))) < len(features) or "0" in logged.strip("0"):
            return "its classifier uses a measure twice, or its logarithms are not together"
        if predictor.n_inputs > MAX_INPUTS:
            return f"its classifier has {predictor.n_inputs} inputs and the limit is {MAX_INPUTS}"
    return None
