"""Text from PLUX's OpenSignals, for the BITalino and biosignalsplux. A line of JSON describes the columns."""

import json
import re
from datetime import datetime
from typing import Any

import numpy as np

from stresswave.channels import is_site
from stresswave.errors import InputError
from stresswave.recordings import kinds
from stresswave.recordings.contents import Column, Options
from stresswave.recordings.text.layout import Layout
from stresswave.recordings.text.sheet import Sheet

_DESCRIPTION = re.compile(r"#\W*?(\{.*sampling rate.*\})", re.IGNORECASE)
_PORT = re.compile(r"(a|ch)\d+", re.IGNORECASE)
_SENSORS = {
    "EEG": kinds.NUMBERED,
    "ECG": kinds.ECG,
    "EDA": kinds.SKIN_CONDUCTANCE,
    **dict.fromkeys(("BVP", "PPG", "PULSE"), kinds.PULSE),
    **dict.fromkeys(("RESP", "PZT", "RIP"), kinds.RESPIRATION),
    **dict.fromkeys(("RAW", "CUSTOM"), kinds.NUMBERED),
}
# The unit, the whole range in it on a BITalino (3.3 V) and on a biosignalsplux (3 V), and where in the range
# zero lies. The divisors are the gains in PLUX's transfer functions.
_RANGES = {
    kinds.NUMBERED: ("uV", 3.3e6 / 41_782, 3e6 / 41_990, 0.5),
    kinds.ECG: ("mV", 3.3e3 / 1100, 3e3 / 1019, 0.5),
    kinds.SKIN_CONDUCTANCE: ("uS", 3.3 / 0.132, 3 / 0.12, 0.0),
}


def layout(sheet: Sheet, options: Options) -> Layout | None:
    has_own_names = [name.lower() for name in sheet.header[:2]] in (["nseq", "i1"], ["nseq", "di"])
    if not has_own_names and not re.search("opensignals text file|endofheader", sheet.preamble.lower()):
        return None
    try:
        return _layout(sheet, _devices(sheet), options)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(
            f"{sheet.file.name} is from OpenSignals, but its second line, which describes the columns, is "
            "damaged or does not fit them. Use the file as OpenSignals saved it."
        ) from None


def _devices(sheet: Sheet) -> list[dict[str, Any]]:
    described = _DESCRIPTION.search(sheet.preamble)
    if described is None:
        ports = [name for name in sheet.header if _PORT.fullmatch(name)]
        device = "bitalino" if sheet.header[1].lower() == "i1" else "biosignalsplux"
        return [{"device": device, "column": sheet.header, "label": ports, "sensor": ["RAW"] * len(ports)}]
    try:
        devices = json.loads(described[1])
    except ValueError:
        # A spreadsheet doubles the quotes, and may have split the line at its commas.
        text = re.sub(r'"?[,;\t]"?(?= )', ",", described[1]) if '""' in described[1] else described[1]
        devices = json.loads(re.sub(r'""(?=[^"])|""""', lambda quotes: quotes[0][::2], text))
    return sorted(devices.values(), key=lambda device: device.get("position", 0))


def _layout(sheet: Sheet, devices: list[dict[str, Any]], options: Options) -> Layout:
    first, scales, unknown = devices[0], {}, []
    columns: list[Column] = []
    has_eeg = any(sensor.upper().startswith("EEG") for device in devices for sensor in device["sensor"])
    for device in devices:
        n_inputs, is_bitalino = len(device["sensor"]), "bitalino" in device.get("device", "").lower()
        # The inputs come last, after the counter and the digital pins.
        columns += [Column(str(name), kinds.OTHER) for name in device["column"][: -n_inputs or None]]
        usual_bits = [10, 10, 10, 10, 6, 6][:n_inputs] if is_bitalino else [16] * n_inputs
        resolutions = (device.get("resolution") or usual_bits)[-n_inputs:] if n_inputs else []
        labels = device.get("label") or device["column"][-n_inputs:]
        for label, sensor, n_bits in zip(labels, map(str.upper, device["sensor"]), resolutions, strict=True):
            kind = next((kind for start, kind in _SENSORS.items() if sensor.startswith(start)), kinds.OTHER)
            if kind == kinds.NUMBERED and not sensor.startswith("EEG"):
                kind = kinds.OTHER if has_eeg else kind
                unknown += [] if has_eeg else [label]
            unit, bitalino, plux, zero = _RANGES.get(kind, ("", 0.0, 0.0, 0.0))
            values = sheet.numbers(len(columns))
            is_converted = device.get("convertedValues") and not sensor.startswith("RAW")
            if unit and not is_converted and not np.any((values % 1 > 0) | (values < 0)):
                span = bitalino if is_bitalino else plux
                scales[len(columns)] = (span / 2.0**n_bits, -zero * span)
            # A port like A1 is spelt as the site on the ear is.
            is_named = kind == kinds.NUMBERED and is_site(label) and not _PORT.fullmatch(label)
            columns.append(Column(label.strip(), kinds.EEG if is_named else kind, unit))
    if sheet.rows and sheet.width < len(columns):
        raise ValueError(sheet.width)
    found = Layout("OpenSignals text", columns, scales=scales, started=_started(first))
    found.wired = all(column.kind != kinds.EEG for column in columns)
    found.sfreq = float(first.get("sampling rate", 0)) or None
    if columns[0].name.lower() == "nseq":
        found.counter, found.modulus = 0, 16 if "bitalino" in first.get("device", "").lower() else None
    if unknown:
        (found.notes if options.channels else found.warnings).append(
            f"The file holds ADC counts, and does not say which sensor was on {', '.join(unknown)}. They are "
            "scaled as PLUX's EEG sensor is, which is wrong for any other sensor."
        )
    return found


def _started(device: dict[str, Any]) -> datetime | None:
    try:
        return datetime.strptime(f"{device['date']} {device['time'].partition('.')[0]}", "%Y-%m-%d %H:%M:%S")
    except (KeyError, ValueError):
        return None
