"""The `.swm` file: a ZIP archive of `bundle.json` and the classifiers' code."""

import copy
import hashlib
import io
import json
import math
import sys
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from stresswave.channels import site_key
from stresswave.errors import InputError, ModelError
from stresswave.model import arithmetic, self_test
from stresswave.model.arrays import number_of
from stresswave.model.heart import HeartPart
from stresswave.model.predictor import Predictor
from stresswave.signal import SFREQ, WINDOW, SignalSettings

FORMAT = 2
"""Format 2 adds `direction` and `heart`. A bundle with neither is written as 1, for earlier releases."""
MAX_BUNDLE_BYTES = 8 * 2**20
MAX_UNPACKED_BYTES = 12 * 2**20
MAX_JSON_ITEMS = 1_300_000
"""Room for two k-NN classifiers of the largest size."""
MAX_CARD_BYTES = 2**18
MAX_CARD_DEPTH = 16
MAX_TOTAL_FEATURES = 50_000
MAX_MODEL_CHANNELS = 24
MAX_PREDICTORS = 64

_INDEX = "bundle.json"
_MAX_NAME = 1000
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, OSError)


@dataclass(frozen=True, eq=False)
class Model:
    """A checked bundle. `id` starts the SHA-256 of `data`, the file's bytes. `heart` may be None."""

    id: str
    channels: tuple[str, ...]
    signal: SignalSettings
    card: Mapping[str, Any] = field(repr=False)
    heads: tuple[Predictor, ...] = field(repr=False)
    data: bytes = field(repr=False)
    heart: HeartPart | None = field(default=None, repr=False)


def read_bundle(path: Path) -> Model:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BUNDLE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the model {path}: {error.strerror}. Give the path of a .swm file."
        ) from None
    return model_from_bytes(data, name=f"The model {path}")


def model_from_bytes(data: bytes, *, name: str = "The bundle") -> Model:
    """Check a bundle's size, structure, code and self-test."""
    try:
        index = read_index(data)
        settings = _signal_settings(index["signal"])
        channels = tuple(index["channels"])
        _check_channels(channels, index["heads"])
        card = _checked_card(index["card"])
        _check_totals(index)
        predictors = tuple(Predictor(spec) for spec in index["heads"])
        heart = HeartPart(index["heart"]) if "heart" in index else None
        self_test.check(settings, predictors, index["self_test"], heart)
    except (InputError, ModelError) as error:
        reason = str(error)[:300].rstrip(".")
    except MemoryError:
        reason = "it needs more memory than this computer has free"
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, NameError) as error:
        reason = f"it is damaged ({type(error).__name__}: {str(error)[:80]})"
    else:
        return Model(bundle_id(data), channels, settings, card, predictors, data, heart)
    raise InputError(
        f"{name} cannot be used: {reason}. Copy it again, or make it anew with `stresswave train`."
    )


def bundle_id(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:8]


def pack(
    channels: Sequence[str],
    settings: SignalSettings,
    predictors: Sequence[Predictor],
    card: Mapping[str, Any],
    heart: HeartPart | None = None,
) -> bytes:
    """A bundle's bytes. The same model always gives the same bytes."""
    index = {
        "format": FORMAT if heart or any(predictor.direction for predictor in predictors) else 1,
        "channels": list(channels),
        "signal": {"sfreq": SFREQ, "window": WINDOW, **asdict(settings)},
        "card": card,
        "heads": [copy.deepcopy(dict(predictor.spec)) for predictor in predictors],
        **({"heart": copy.deepcopy(dict(heart.spec))} if heart else {}),
        "self_test": self_test.expected_results(settings, predictors, heart),
    }
    members = {}
    for name, classifier in _classifiers(index).items():
        if "source" in classifier:
            classifier["file"] = f"{name}.py"
            members[classifier["file"]] = classifier.pop("source")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in {
            _INDEX: json.dumps(index, separators=(",", ":"), allow_nan=False),
            **members,
        }.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def read_index(data: bytes) -> dict[str, Any]:
    """`bundle.json`, with each classifier's code put in. Nothing is run or checked but size and version."""
    if len(data) > MAX_BUNDLE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BUNDLE_BYTES >> 20} MiB")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = _unpack(archive)
        if sum(map(members[_INDEX].count, b",:[{")) > MAX_JSON_ITEMS:
            raise InputError(f"its {_INDEX} is past the limit of {MAX_JSON_ITEMS:,} items")
        index: dict[str, Any] = json.loads(members[_INDEX], parse_float=_finite, parse_constant=_finite)
    except _ZIP_ERRORS:
        raise InputError("it is damaged, or not a .swm bundle") from None
    if index["format"] not in range(1, FORMAT + 1):
        raise InputError(
            f"it has format {index['format']} and this release reads up to {FORMAT}; upgrade Stresswave"
        )
    for spec in index["heads"]:
        # The same few words name thousands of features.
        spec["features"] = [list(map(sys.intern, words)) for words in spec["features"]]
    for classifier in _classifiers(index).values():
        if "file" in classifier:
            classifier["source"] = members.pop(classifier.pop("file")).decode()
    return index


def _classifiers(index: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Every classifier of a bundle, by the name of its file."""
    found = {}
    for number, spec in enumerate(index["heads"]):
        found[f"classifier-{number}"] = spec["classifier"]
        if "direction" in spec:
            found[f"direction-{number}"] = spec["direction"]["classifier"]
    return found | ({"heart": index["heart"]["classifier"]} if "heart" in index else {})


def _unpack(archive: zipfile.ZipFile) -> dict[str, bytes]:
    entries = archive.infolist()
    if (
        len(entries) > 2 * MAX_PREDICTORS + 2
        or sum(entry.file_size for entry in entries) > MAX_UNPACKED_BYTES
    ):
        raise InputError(
            f"it unpacks past the limit of {MAX_PREDICTORS} classifiers or {MAX_UNPACKED_BYTES >> 20} MiB"
        )
    members = {}
    for entry in entries:
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        with archive.open(entry) as member:
            # Reading with a size keeps an entry that lies about its own from filling the memory.
            members[entry.filename] = member.read(entry.file_size + 1)
    return members


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise InputError("it holds a number that is not finite")
    return number


def _signal_settings(stored: Mapping[str, Any]) -> SignalSettings:
    if (stored["sfreq"], stored["window"]) != (SFREQ, WINDOW):
        raise InputError(f"it needs windows other than {WINDOW} samples at {SFREQ} Hz; upgrade Stresswave")
    return SignalSettings(
        number_of(stored, "high_hz"), bool(stored["zero_phase"]), number_of(stored, "max_uv")
    )


def _checked_card(card: Mapping[str, Any]) -> dict[str, Any]:
    level: list[Any] = [card]
    for _ in range(MAX_CARD_DEPTH):
        nested = [
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        ]
        level = [value for values in nested for value in values]
    if level or len(json.dumps(card)) > MAX_CARD_BYTES:
        raise InputError(
            f"its card is past the limit of {MAX_CARD_BYTES >> 10} KiB, {MAX_CARD_DEPTH} levels deep"
        )
    return {**card}


def _check_totals(index: Mapping[str, Any]) -> None:
    if sum(len(spec["features"]) for spec in index["heads"]) > MAX_TOTAL_FEATURES:
        raise InputError(f"its classifiers together are past the limit of {MAX_TOTAL_FEATURES:,} features")
    arithmetic.check_size([each.get("source", "") for each in _classifiers(index).values()])


def _check_channels(channels: tuple[str, ...], specs: Sequence[Mapping[str, Any]]) -> None:
    if not all(
        isinstance(name, str) and len(name) <= _MAX_NAME for name in channels[: MAX_MODEL_CHANNELS + 1]
    ):
        raise InputError(f"its channels must be names of at most {_MAX_NAME} characters")
    if len(channels) > MAX_MODEL_CHANNELS or not 1 <= len({site_key(name) for name in channels}) == len(
        channels
    ):
        raise InputError(f"it must have 1 to {MAX_MODEL_CHANNELS} different channels")
    if not 1 <= len(specs) <= MAX_PREDICTORS:
        raise InputError(f"it must have 1 to {MAX_PREDICTORS} classifiers")
    for spec in specs:
        if list(spec["channels"]) != [name for name in channels if name in spec["channels"]]:
            raise InputError("a classifier's channels are not among the bundle's")
    if tuple(specs[0]["channels"]) != channels:
        raise InputError("its first classifier does not use all of its channels")
