"""Any amplifier whose software offers a Lab Streaming Layer stream."""

import threading
import time
from collections import deque
from functools import partial
from typing import Any

import numpy as np

from stresswave.channels import is_site, site_key, tidy_name
from stresswave.choices import ECG, MAX_SFREQ, MIN_SFREQ
from stresswave.errors import InputError
from stresswave.recordings import kinds
from stresswave.recordings.units import UNITS, voltage_unit
from stresswave.signal.median import median
from stresswave.sources.core.driver import (
    POLL_S,
    Connection,
    Driver,
    Event,
    Inputs,
    LinkError,
    Notice,
    Options,
    named_inputs,
    wired_inputs,
)
from stresswave.sources.core.wiring import is_ecg
from stresswave.sources.lsl.choosing import Chooser, address_of, is_eeg
from stresswave.sources.lsl.decoder import ChunkDecoder
from stresswave.sources.lsl.scale import ScaleWatch, parse_scale
from stresswave.sources.transports.lsl_library import load_pylsl
from stresswave.stream import MAX_CHANNELS, Gap, StreamInfo

_LOOK_S = 1.0
_OPEN_S = 3.0
_BUFFER_S = 30
_MAX_CHUNK = 4096
_LONGEST_CHUNK_S = 2.0


def driver(address: str, options: Options) -> Driver:
    pylsl = load_pylsl()
    scale = parse_scale(options.unit) if options.unit else None
    name = f"the LSL stream {address}".strip()
    connect = partial(_connect, pylsl, Chooser(pylsl, address), options, scale)
    return Driver(name, connect, "Check that the program that sends it is still streaming.")


def eeg_streams(pylsl: Any, seconds: float) -> list[str]:
    """What follows `lsl:` for each EEG stream on the network."""
    streams = list({found.uid(): found for found in pylsl.resolve_streams(seconds) if is_eeg(found)}.values())
    return sorted({address_of(found, streams) for found in streams})


def _connect(
    pylsl: Any, chooser: Chooser, options: Options, scale: float | None, stop: threading.Event
) -> Connection:
    found = chooser.choose(pylsl.resolve_streams(_LOOK_S))
    # Left to recover by itself, liblsl would join two connections with no sign of the gap.
    inlet = pylsl.StreamInlet(found, max_buflen=_BUFFER_S, recover=False)
    try:
        description = inlet.info(_OPEN_S)
        where, sfreq = f"The LSL stream {description.name()!r}", description.nominal_srate()
        if not MIN_SFREQ <= sfreq <= MAX_SFREQ or description.channel_format() == pylsl.cf_string:
            raise InputError(
                f"{where} is not raw EEG: it needs numbers at {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz, and has "
                f"{sfreq:g} Hz. Name another with lsl:NAME."
            )
        columns = _columns(description)
        inputs = _inputs(columns, options.channels, where)
        inputs = _with_ecg(inputs, columns, where) if options.heart == ECG else inputs
        to_uv = np.array([scale or UNITS[voltage_unit(columns[row]["unit"]) or "uV"] for row in inputs.rows])
        stated = "" if scale else columns[inputs.rows[0]]["unit"]
        inlet.open_stream(_OPEN_S)
        chooser.heard(found)
        yield [StreamInfo(inputs.names, sfreq, "LSL")]
        decoder, watch, was_short = (
            ChunkDecoder(sfreq),
            ScaleWatch(where, sfreq, float(to_uv[0]), stated),
            False,
        )
        chunks: deque[int] = deque(maxlen=5)
        due_at = 0.0
        while True:
            samples, stamps = inlet.pull_chunk(0.0, _MAX_CHUNK)
            values = np.array(samples, np.float64).reshape(-1, len(columns)).T[list(inputs.rows)]
            events: list[Event] = [*watch.feed(values)]
            events += decoder.feed(values * to_uv[:, None], np.array(stamps, np.float64), time.monotonic())
            if was_short != bool(share := decoder.share_delivered):
                was_short = not was_short
                events.append(Notice(_short_of_rate(where, share, sfreq) if share else None))
            if stamps:
                chooser.heard(found)
                chunks.append(len(stamps))
                due_at = time.monotonic() + min(median(chunks) / sfreq, _LONGEST_CHUNK_S)
            elif time.monotonic() + POLL_S < due_at:
                events.append(Gap(0))  # Some senders push once a second, and the wait for that is no outage.
            yield events
            time.sleep(POLL_S if len(stamps) < _MAX_CHUNK else 0)
    except (pylsl.util.LostError, pylsl.util.TimeoutError):
        raise LinkError("The LSL stream has gone. Start the program that sends it again.") from None
    finally:
        inlet.close_stream()


def _short_of_rate(where: str, share: float, sfreq: float) -> str:
    return (
        f"{where} delivers about {share * 100:.0f} % of the {sfreq:g} Hz that it states, so the rest "
        "counts as lost. Correct the rate in the program that sends it, or check that program's link."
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
        return wired_inputs(channels, labels, where)
    rows = [row for row, label in enumerate(labels) if is_site(label)]
    rows = rows or [row for row, label in enumerate(labels) if label and kinds.kind_of(label) == kinds.EEG]
    if not 0 < len(rows) <= MAX_CHANNELS:
        raise InputError(f"{where} does not name its electrodes. Name them in order with --channels.")
    return Inputs(tuple(labels[row] for row in rows), tuple(rows))


def _with_ecg(inputs: Inputs, columns: list[dict[str, str]], where: str) -> Inputs:
    if any(map(is_ecg, inputs.names)):
        return inputs
    for row, column in enumerate(columns):
        if kinds.kind_of(column["label"]) == kinds.ECG:
            return Inputs((*inputs.names, "ECG"), (*inputs.rows, row))
    raise InputError(f"{where} has no channel named ECG. Name one so, or use --heart strap.")
