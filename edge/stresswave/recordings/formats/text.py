"""The table of text formats. Each has `layout(sheet, options)`, which gives None for another's file."""

from stresswave.errors import InputError
from stresswave.recordings.contents import Contents, File, Options
from stresswave.recordings.formats import (
    biograph,
    brainflow,
    empatica,
    mind_monitor,
    muse_lsl,
    openbci,
    plain,
)
from stresswave.recordings.text.scan import scan
from stresswave.recordings.text.sheet import is_text, read_sheet

_FORMATS = (openbci, biograph, mind_monitor, muse_lsl, empatica, brainflow, plain)

recognises = is_text


def read(file: File, options: Options) -> Contents:
    sheet = read_sheet(file)
    for candidate in _FORMATS:
        if layout := candidate.layout(sheet, options):
            return scan(sheet, layout, options)
    raise InputError(
        f"{file.name} is text with no samples: it has no rows of numbers. Give a recording; "
        "docs/recordings.md lists the formats."
    )
