"""Empatica E4 exports: a file for each signal, with the start time in row 1 and the rate in row 2."""

import math
from collections.abc import Mapping
from pathlib import PurePath

import numpy as np

from stresswave.errors import InputError
from stresswave.recordings import kinds
from stresswave.recordings.contents import Column, Contents, File, Options, Values
from stresswave.recordings.text.layout import Layout
from stresswave.recordings.text.lines import batches
from stresswave.recordings.text.scan import scan
from stresswave.recordings.text.sheet import Sheet, read_sheet
from stresswave.recordings.text.stamps import date_of, iso_seconds

_FORMAT = "Empatica E4"
_SIGNALS = {"bvp": ("BVP", kinds.PULSE, ""), "eda": ("EDA", kinds.SKIN_CONDUCTANCE, "uS")}
_MAX_BEATS = 5_000_000


def is_export(files: Mapping[str, File]) -> bool:
    """`files` are those of a folder or an archive, by their names in lower case."""
    return any(f"{stem}.csv" in files for stem in (*_SIGNALS, "ibi"))


def read_export(files: Mapping[str, File], options: Options) -> Contents:
    contents = Contents(_FORMAT)
    origin_s = None
    for file in (files[name] for stem in _SIGNALS if (name := f"{stem}.csv") in files and files[name].size):
        sheet = read_sheet(file)
        found = layout(sheet, options)
        if found is None:
            raise InputError(f"{file.name} does not start with a time and a rate, as an E4's files do.")
        part = scan(sheet, found, Options())
        origin_s = origin_s or _start_s(sheet)
        for stream in part.streams:
            stream.start_s = _start_s(sheet) - origin_s
        contents.streams += part.streams
        contents.notes += [f"{PurePath(file.name).name}: {note}" for note in part.notes]
    if "ibi.csv" in files:
        start_s, beats = _beats(files["ibi.csv"])
        origin_s = origin_s or start_s
        if len(beats):
            contents.beat_intervals = beats + np.array([start_s - origin_s, 0])
    if origin_s and "tags.csv" in files:
        for line in (line.strip() for batch in batches(files["tags.csv"]) for line in batch.lines):
            if math.isfinite(pressed_s := _seconds(line)):
                contents.annotate(pressed_s - origin_s, 0.0, "button")
    contents.started = date_of(origin_s)
    return contents


def layout(sheet: Sheet, options: Options) -> Layout | None:
    """For one of the files alone."""
    if sheet.width not in (1, 3) or sheet.header or len(sheet.rows) < 2 or not date_of(_start_s(sheet)):
        return None
    sfreq = float(sheet.numbers(0)[1])
    if not 1 <= sfreq <= 1000:
        return None
    name = PurePath(sheet.file.name).name.lower()
    stem = next((stem for stem in _SIGNALS if stem in name), "bvp" if sfreq == 64 else None)
    if stem is None:
        raise InputError(f"{sheet.file.name} is from an Empatica E4, but is not BVP or EDA. Give its folder.")
    return Layout(_FORMAT, [Column(*_SIGNALS[stem])], sfreq=sfreq, n_preface_rows=2)


def _start_s(sheet: Sheet) -> float:
    return _seconds(sheet.rows[0][0]) if sheet.rows else math.nan


def _seconds(cell: str) -> float:
    """Empatica writes seconds since 1970. Some published sets have a date and time instead."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return iso_seconds(cell)


def _beats(file: File) -> tuple[float, Values]:
    """The start time, and each beat's time and interval. The file is empty if the device found no beats."""
    dialect = read_sheet(file).dialect
    start_s, parts = math.nan, [np.empty((0, 2))]
    for batch in batches(file):
        rows = [row for row in dialect.rows(batch.lines) if len(row) > 1]
        if rows and math.isnan(start_s):
            start_s = _seconds(rows.pop(0)[0].strip())
        parts.append(np.array([dialect.numbers([row[at] for row in rows]) for at in (0, 1)]).T)
        if sum(map(len, parts)) > _MAX_BEATS:
            raise InputError(f"{file.name} has over {_MAX_BEATS:,} beats, which is the limit. Split it.")
    beats = np.vstack(parts)
    if len(beats) and not date_of(start_s):
        raise InputError(f"{file.name} does not start with a time, as an E4's files do. Export it again.")
    return (start_s if len(beats) else 0.0), beats[np.isfinite(beats).all(axis=1)]
