"""g.tec's Unicorn: CSV from Unicorn Recorder, and its columns in a BDF, an XDF or a table with no header.

After 8 EEG channels come those that were switched on of: 3 of acceleration, 3 of rotation, the battery and a
counter (in either order, by version), a validation flag, a time step and a trigger.
"""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np

from stresswave.channels import site_key
from stresswave.recordings import kinds
from stresswave.recordings.contents import Column, Options, Values
from stresswave.recordings.text.layout import Filler, Layout, named_layout
from stresswave.recordings.text.sheet import Sheet
from stresswave.tables.cells import name_key

SITES = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
SFREQ = 250
_INPUTS = tuple(f"EEG {number}" for number in range(1, 9))
_MOTION = ("ACC X", "ACC Y", "ACC Z", "GYR X", "GYR Y", "GYR Z")
_VALID = ("validationindicator", "validation", "valid")
_OWN_COLUMNS = (_VALID, ("batterylevel", "bat"), ("cnt",), ("accelerometerx",), ("gyroscopex", "gyrx"))


def layout(sheet: Sheet, options: Options) -> Layout | None:
    header: Sequence[str] = sheet.header
    if all(name.isdigit() for name in header) and len(options.channels or ()) != sheet.width:
        header = names_by_values(np.array([sheet.numbers(at) for at in range(sheet.width)])) or ()
        if sheet.width == len(SITES):
            header = _INPUTS
    found = named_layout(sheet, "Unicorn CSV", header, "uV")
    if not name_sites(found.columns, PurePath(sheet.file.name).name):
        return None
    keys = [name_key(name) for name in header]
    found.rates = (SFREQ,)
    found.filler = next((Filler(at, 1) for at, key in enumerate(keys) if key in _VALID), None)
    found.markers = [*found.markers, *(at for at, key in enumerate(keys) if key in ("status", "trig"))]
    return found


def names_by_values(values: Values) -> list[str] | None:
    """The columns' names, if these first values, (n_columns, n_times), behave as a Unicorn's do."""
    if not 16 <= len(values) <= 19 or values.shape[1] < 10:
        return None
    for counter, battery, names in ((15, 14, ("BAT", "CNT")), (14, 15, ("CNT", "BAT"))):
        counts = np.mean(np.diff(values[counter]) == 1) > 0.8
        if counts and np.mean(np.diff(values[battery]) == 0) > 0.8 and 0 <= values[battery, 0] <= 100:
            return [*_INPUTS, *_MOTION, *names, "VALID", "DT", "STATUS"][: len(values)]
    return None


def name_sites(columns: Sequence[Column], source: str) -> bool:
    """Give a Unicorn's inputs their sites. False if neither the columns nor `source`, a name, show one."""
    inputs = [column for column in columns if column.kind in (kinds.EEG, kinds.NUMBERED)]
    keys = {name_key(column.name) for column in columns}
    n_own = sum(not keys.isdisjoint(spellings) for spellings in _OWN_COLUMNS)
    if len(inputs) != len(SITES) or (n_own < 2 and not source.lower().startswith(("unicorn", "un-20"))):
        return False
    if {site_key(column.name) for column in inputs} == set(map(site_key, SITES)):
        return True
    numbers = [name_key(column.name).removeprefix("eeg").removeprefix("ch") for column in inputs]
    if sorted(numbers) != list("12345678"):
        return False
    for column, number in zip(inputs, numbers, strict=True):
        column.heading, column.name, column.kind = column.name, SITES[int(number) - 1], kinds.EEG
        column.unit = column.unit or "uV"
    return True
