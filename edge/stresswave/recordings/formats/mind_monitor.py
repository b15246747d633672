"""CSV from the Mind Monitor app, once called Muse Monitor. Rows of events stand between the samples."""

from stresswave.errors import InputError
from stresswave.recordings.contents import Options
from stresswave.recordings.text.layout import Layout, named_layout
from stresswave.recordings.text.sheet import Sheet

_FIX = "In Mind Monitor's settings, set Recording Interval to Constant, and record again."


def layout(sheet: Sheet, options: Options) -> Layout | None:
    names = {name.lower() for name in sheet.header}
    if not names & {"raw_tp9", "delta_tp9"}:
        return None
    if not any(name.startswith("raw_") for name in names):
        raise InputError(f"{sheet.file.name} has band powers but no RAW_ columns, which hold the EEG. {_FIX}")
    found = named_layout(sheet, "Mind Monitor CSV", sheet.header, "uV")
    found.rates, found.too_slow = (256, 220), _FIX
    return found
