"""What BrainFlow's `write_file` saves: no header, and a board's rows as columns, in a fixed order."""

from typing import NamedTuple

import numpy as np

from stresswave.recordings.contents import Options
from stresswave.recordings.formats.muse_lab import SITES as _MUSE
from stresswave.recordings.formats.openbci import input_names
from stresswave.recordings.text.layout import Layout, unnamed_columns
from stresswave.recordings.text.sheet import Sheet
from stresswave.recordings.timing.counter import GANGLION_MODULUS


class _Board(NamedTuple):
    name: str
    inputs: tuple[str, ...]
    rates: tuple[int, ...]
    modulus: int | None = None


# By the column of the time stamp. Only the marker follows it, and older versions have none.
_BOARDS = {
    22: _Board("Cyton", input_names(8), (250,), 256),
    30: _Board("Cyton and Daisy", input_names(16), (125,), 256),
    13: _Board("Ganglion", input_names(4), (200,), GANGLION_MODULUS),
    23: _Board("Ganglion on Wi-Fi", input_names(4), (1600,)),
    5: _Board("Muse 2016", _MUSE, (256,)),
    6: _Board("Muse", _MUSE, (256,)),
    9: _Board("Muse S Athena", _MUSE, (256,)),
}
_SYNTHETIC = _Board(
    "synthetic board",
    ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8", "F5", "F7", "F3", "F1", "F2", "F4", "F6", "F8"),
    (250,),
    256,
)


def layout(sheet: Sheet, options: Options) -> Layout | None:
    if not all(name.isdigit() or not name for name in sheet.header):
        return None
    # pandas puts its own index first, under an empty name.
    first = int(sheet.header[:1] == ("",))
    time = next((at for at in sheet.stamp_columns() if at - first in _BOARDS and at >= sheet.width - 2), None)
    counter = sheet.numbers(first)
    if time is None or np.any(counter % 1 > 0) or np.count_nonzero(np.diff(counter) < 0) > 0.2 * len(counter):
        return None
    if any(map(sheet.holds_text, range(sheet.width))):
        return None  # The GUI's rows, with their header cut off, can be as wide as a Ganglion's.
    board = _BOARDS[time - first]
    # The synthetic board is as wide as a Daisy. It has a battery level where that has an analogue pin.
    if time - first == 30 and np.all((sheet.numbers(time - 1) >= 80) & (sheet.numbers(time - 1) % 1 > 0)):
        board = _SYNTHETIC
    return Layout(
        f"BrainFlow CSV ({board.name})",
        unnamed_columns(sheet.width, first + 1, board.inputs),
        times=[time],
        counter=first,
        modulus=board.modulus,
        markers=range(time + 1, sheet.width),
        rates=board.rates,
        wired=board.inputs != _MUSE and board != _SYNTHETIC,
        simulated=board == _SYNTHETIC,
    )
