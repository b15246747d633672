"""Text from the OpenBCI GUI, from its first version to version 6, and its conversions of SD card logs."""

import re

from stresswave.recordings import kinds
from stresswave.recordings.contents import Column, Options
from stresswave.recordings.text.layout import Layout, named_layout, unnamed_columns
from stresswave.recordings.text.sheet import Sheet
from stresswave.recordings.timing.counter import GANGLION_MODULUS

CYTON_WIRING = (
    *("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"),
    *("F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4"),
)
_FORMAT = "OpenBCI GUI"
_TITLE = re.compile(r"%\s*(OpenBCI|OBCI)", re.IGNORECASE)
_INPUT = re.compile(r"exg[ _.]channel[ _.](\d{1,2})\b", re.IGNORECASE)
_N_CHANNELS = re.compile(r"number of channels\s*=\s*(\d{1,2})\b", re.IGNORECASE)


def input_names(n_inputs: int) -> tuple[str, ...]:
    """A Cyton has a usual wiring. A Ganglion has none."""
    return CYTON_WIRING[:n_inputs] if n_inputs in (8, 16) else tuple(f"Ch{n + 1}" for n in range(n_inputs))


def layout(sheet: Sheet, options: Options) -> Layout | None:
    numbered = [(int(name[1]), at) for at, text in enumerate(sheet.header) if (name := _INPUT.match(text))]
    inputs = [at for _, at in sorted(numbered)]
    if not inputs and not _TITLE.search(sheet.preamble):
        return None
    found = named_layout(sheet, _FORMAT, sheet.header, "uV")
    if inputs:
        # By its own number, in case the user has moved columns or deleted unused ones.
        n_inputs = max(_stated_inputs(sheet) or 0, max(numbered)[0] + 1)
        for number, at in numbered:
            site = input_names(n_inputs)[number]
            found.columns[at] = Column(site, kinds.kind_of(site), found.columns[at].unit)
        found.order = inputs
    elif any(column.kind == kinds.EEG for column in found.columns):
        return found  # The user has named the columns.
    else:
        n_inputs = _stated_inputs(sheet) or _count_inputs(sheet)
        found.columns, found.counter = unnamed_columns(sheet.width, 1, input_names(n_inputs)), 0
    is_ganglion = n_inputs == 4
    found.wired = True
    found.modulus = GANGLION_MODULUS if is_ganglion else 256
    found.rates = (200,) if is_ganglion else (125, 250) if n_inputs == 16 else (250,)
    found.simulated = "synthetic" in sheet.preamble.lower()
    return found


def _stated_inputs(sheet: Sheet) -> int | None:
    stated = _N_CHANNELS.search(sheet.preamble)
    return int(stated[1]) if stated else None


def _count_inputs(sheet: Sheet) -> int:
    # Up to five auxiliary values follow the inputs.
    n_values = min([sheet.width, *sheet.stamp_columns()]) - 1
    if sheet.stated_sfreq() in (200, 1600):
        return 4
    return next((n_inputs for n_inputs in (16, 8, 4) if n_values >= n_inputs), max(n_values, 1))
