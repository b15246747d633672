"""CSV from Interaxon's Muse Lab, Muse Direct and muse-player, in which each sensor has its own rows."""

import re

from stresswave.recordings import kinds
from stresswave.recordings.contents import Column, Options
from stresswave.recordings.text.layout import Layout, named_layout, unnamed_columns
from stresswave.recordings.text.sheet import Sheet
from stresswave.tables.cells import name_key

SITES = ("TP9", "AF7", "AF8", "TP10")
_FORMAT = "Muse Lab CSV"
_RATES = (256, 220, 500)
_INPUTS = ("eeg1", "eeg2", "eeg3", "eeg4")
_OTHER_SENSORS = {"drlref1", "acc1", "gyro1", "ppg1", "optics1", "hsiprecision1", "alphaabsolute1"}
_ADDRESS = re.compile(r"/eeg(?![\w/])")
"""The older layout has no header. Each row is a time, an OSC address like `/muse/eeg`, and the values."""


def layout(sheet: Sheet, options: Options) -> Layout | None:
    if any(len(row) > 5 and _ADDRESS.search(row[1]) for row in sheet.rows):
        width = max(len(row) for row in sheet.rows)
        return Layout(_FORMAT, unnamed_columns(width, 2, SITES), [0], rates=_RATES, line_mark=_ADDRESS)
    keys = [name_key(name) for name in sheet.header]
    if not {"timestamps", *_INPUTS} <= set(keys) or "eeg9" in keys or _OTHER_SENSORS.isdisjoint(keys):
        return None
    found = named_layout(sheet, _FORMAT, sheet.header)
    for at, (key, column) in enumerate(zip(keys, found.columns, strict=True)):
        if key in _INPUTS:
            found.columns[at] = Column(SITES[_INPUTS.index(key)], kinds.EEG, "uV", heading=column.name)
        elif column.kind != kinds.PULSE:
            column.kind = kinds.OTHER
    found.times, found.rates, found.own_rows = [keys.index("timestamps")], _RATES, True
    return found
