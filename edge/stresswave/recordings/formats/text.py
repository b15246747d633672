"""The table of text formats. Each has `layout(sheet, options)`, which gives None for another's file."""

from stresswave.errors import InputError
from stresswave.recordings.contents import Contents, File, Options
from stresswave.recordings.formats import (
    biograph,
    brainflow,
    emotiv,
    empatica,
    mind_monitor,
    muse_lab,
    muse_lsl,
    openbci,
    opensignals,
    plain,
    unicorn,
)
from stresswave.recordings.text.scan import scan
from stresswave.recordings.text.sheet import is_text, read_sheet

_FORMATS = (
    *(openbci, opensignals, biograph, emotiv, mind_monitor, muse_lsl, muse_lab),
    *(empatica, brainflow, unicorn, plain),
)

recognises = is_text


def read(file: File, options: Options) -> Contents:
    sheet = read_sheet(file)
    for candidate in _FORMATS:
        if layout := candidate.layout(sheet, options):
            return scan(sheet, layout, options)
    raise InputError(
        f"{file.name} is text with no samples: it has no rows of numbers. Give a recording, with "
        "one row for each sample."
    )
