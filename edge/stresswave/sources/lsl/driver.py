"""Any amplifier whose software offers a Lab Streaming Layer stream."""

import threading
import time
from functools import partial
from typing import Any

import numpy as np

from stresswave.channels import is_site, site_key, tidy_name
from stresswave.errors import InputError
from stresswave.recordings import kinds
from stresswave.recordings.units import UNITS, parse_unit, voltage_unit
from stresswave.sources.core.driver import (
    POLL_S,
    Connection,
    Driver,
    Inputs,
    LinkError,
    Options,
    named_inputs,
)
from stresswave.sources.lsl.decoder import ChunkDecoder
from stresswave.sources.transports.lsl_library import load_pylsl
from stresswave.stream import MAX_CHANNELS, MAX_SFREQ, MIN_SFREQ, StreamInfo

_LOOK_S = 1.0
_OPEN_S = 3.0
_BUFFER_S = 30
_MAX_CHUNK = 4096


def driver(address: str, options: Options) -> Driver:
    pylsl = load_pylsl()
    unit = options.unit and parse_unit(options.unit)
    name = f"the LSL stream {address}".strip()
    connect = partial(_connect, pylsl, address, options.channels, unit)
    return Driver(name, connect, "Check that the program that sends it is still streaming.")


def eeg_streams(pylsl: Any, seconds: float) -> list[str]:
    """The names of the EEG streams on the network."""
    return sorted({found.name() for found in pylsl.resolve_streams(seconds) if _is_eeg(found)})


def _is_eeg(found: Any) -> bool:
    return str(found.type()).lower() in ("eeg", "exg")


def _connect(
    pylsl: Any, wanted: str, channels: tuple[str, ...] | None, unit: str | None, stop: threading.Event
) -> Connection:
    # Left to recover by itself, liblsl would join two connections with no sign of the gap.
    inlet = pylsl.StreamInlet(_find(pylsl, wanted), max_buflen=_BUFFER_S, recover=False)
    try:
        description = inlet.info(_OPEN_S)
        where, sfreq = f"The LSL stream {description.name()!r}", description.nominal_srate()
        if not MIN_SFREQ <= sfreq <= MAX_SFREQ or description.channel_format() == pylsl.cf_string:
            raise InputError(
                f"{where} is not raw EEG: it needs numbers at {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz, and has "
                f"{sfreq:g} Hz. Name another with lsl:NAME."
            )
        columns = _columns(description)
        inputs = _inputs(columns, channels, where)
        to_uv = [UNITS[unit or voltage_unit(columns[row]["unit"]) or "uV"] for row in inputs.rows]
        inlet.open_stream(_OPEN_S)
        yield [StreamInfo(inputs.names, sfreq, "LSL")]
        decoder = ChunkDecoder(sfreq)
        while True:
            samples, stamps = inlet.pull_chunk(0.0, _MAX_CHUNK)
            rows = np.array(samples, np.float64).reshape(-1, len(columns))[:, list(inputs.rows)]
            yield decoder.feed((rows * to_uv).T, np.array(stamps, np.float64))
            time.sleep(POLL_S if len(stamps) < _MAX_CHUNK else 0)
    except (pylsl.util.LostError, pylsl.util.TimeoutError):
        raise LinkError("The LSL stream has gone. Start the program that sends it again.") from None
    finally:
        inlet.close_stream()


def _find(pylsl: Any, wanted: str) -> Any:
    streams = pylsl.resolve_streams(_LOOK_S)
    named = [found for found in streams if wanted in (found.name(), found.source_id())]
    if (
        matching := sorted(named, key=lambda found: not _is_eeg(found))
        if wanted
        else list(filter(_is_eeg, streams))
    ):
        if len(names := sorted({found.name() for found in matching})) > 1:
            raise LinkError(f"There are several EEG streams ({', '.join(names)}). Choose one with lsl:NAME.")
        return matching[0]
    others = ", ".join(sorted({repr(found.name()) for found in streams})[:8])
    raise LinkError(
        f"There is no LSL stream {f'named {wanted!r}' if wanted else 'of the type EEG'}"
        f"{f' (only {others})' if others else ''}. Start it in the amplifier's software."
    )


def _columns(description: Any) -> list[dict[str, str]]:
    columns, node = [], description.desc().child("channels").child("channel")
    for _ in range(description.channel_count()):
        columns.append({key: node.child_value(key).strip() for key in ("label", "unit")})
        node = node.next_sibling()
    return columns


def _inputs(columns: list[dict[str, str]], channels: tuple[str, ...] | None, where: str) -> Inputs:
    """`channels` picks among named electrodes, or names the inputs of a stream that has none."""
    labels = [tidy_name(column["label"]) for column in columns]
    known = set(map(site_key, labels))
    if channels and (any(map(is_site, labels)) or known.issuperset(map(site_key, channels))):
        return named_inputs(channels, labels, where)
    if channels:
        if len(channels) > len(labels):
            raise InputError(f"{where} has {len(labels)} inputs, but --channels names {len(channels)}.")
        return Inputs(channels, tuple(range(len(channels))))
    rows = [row for row, label in enumerate(labels) if is_site(label)]
    rows = rows or [row for row, label in enumerate(labels) if label and kinds.kind_of(label) == kinds.EEG]
    if not 0 < len(rows) <= MAX_CHANNELS:
        raise InputError(f"{where} does not name its electrodes. Name them in order with --channels.")
    return Inputs(tuple(labels[row] for row in rows), tuple(rows))
