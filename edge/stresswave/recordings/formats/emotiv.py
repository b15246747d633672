"""CSV from EmotivPRO: a line of `key:value` pairs, then columns like `EEG.AF3` and `PM.Stress.Raw`."""

import re

from stresswave.errors import InputError
from stresswave.recordings import kinds
from stresswave.recordings.contents import Options
from stresswave.recordings.text.layout import Filler, Layout, named_layout
from stresswave.recordings.text.sheet import Sheet
from stresswave.tables.cells import name_key

_OWN_COLUMN = re.compile(r"(eeg\.(counter|interpolated)|(mot|pm|pow|cq|eq|mc|fe)\.\w)", re.IGNORECASE)
_SENSOR = re.compile(r"(eeg\.)?([a-z]{1,3}(z|\d{1,2}h?)|[lr][a-q])", re.IGNORECASE)
"""A site, or a Flex's wire. The firmware's own columns, like `EEG.FwClockTime`, have the same prefix."""
_RATE = re.compile(r"sampling rate:[^:]*?\beeg_(\d+)", re.IGNORECASE)
_STREAMS = {"mot": "motion", "pm": "performance metrics", "pow": "band powers", "cq": "contact quality"}
_MAX_INTERPOLATED_S = 0.1


def layout(sheet: Sheet, options: Options) -> Layout | None:
    if sum(bool(_OWN_COLUMN.match(name)) for name in sheet.header) < 2:
        return None
    found = named_layout(sheet, "EmotivPRO CSV", sheet.header, "uV")
    for column in found.columns:
        if column.kind != kinds.EEG or not _SENSOR.fullmatch(column.name):
            column.kind = kinds.OTHER
    if all(column.kind == kinds.OTHER for column in found.columns):
        prefixes = {name.partition(".")[0].lower() for name in sheet.header}
        held = ", ".join(words for prefix, words in _STREAMS.items() if prefix in prefixes)
        raise InputError(
            f"{sheet.file.name} is an EmotivPRO export with no raw EEG, only {held or 'derived values'}. "
            "Export it under a licence that includes raw EEG; the file then has columns like EEG.AF3."
        )
    keys = [name_key(name) for name in sheet.header]
    if stated := _RATE.search(sheet.preamble):
        found.sfreq = float(stated[1]) or None
    found.rates = (128, 256)
    found.markers = [at for at, key in enumerate(keys) if key in ("markervalueint", "eegmarkerhardware")]
    if "eeginterpolated" in keys:
        found.filler = Filler(keys.index("eeginterpolated"), 0, _MAX_INTERPOLATED_S)
    return found
