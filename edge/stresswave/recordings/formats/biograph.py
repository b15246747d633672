"""Text from BioGraph Infiniti's Export Channel Data. Its first line gives the rate of the export."""

import re

from stresswave.errors import InputError
from stresswave.recordings import kinds
from stresswave.recordings.contents import Options
from stresswave.recordings.text.layout import Layout, named_layout
from stresswave.recordings.text.sheet import Sheet

_INPUT = re.compile(r"^[A-J]: ")
_SENSOR = re.compile(r"-Pro/Flex - \d[A-J]$|^[A-J]: [A-Z]")


def layout(sheet: Sheet, options: Options) -> Layout | None:
    title = sheet.preamble.lower()
    if "interval data export" in title:
        raise InputError(
            f"{sheet.file.name} holds BioGraph's intervals, not signals. Export it with Export Channel Data."
        )
    is_titled = "export channel data" in title
    if not is_titled and not any(_SENSOR.search(name) for name in sheet.header):
        return None
    found = named_layout(sheet, "BioGraph text", [_INPUT.sub("", name) for name in sheet.header], "uV")
    # Under the names is a row with no time. It holds each sensor's own rate, not that of the export.
    found.n_preface_rows = int(bool(sheet.rows) and not sheet.rows[0][0])
    for column in found.columns:
        if column.kind == kinds.SKIN_CONDUCTANCE:
            column.unit = column.unit or "uS"
        elif column.kind != kinds.EEG and column.kind not in kinds.BODY_SIGNALS:
            column.kind = kinds.OTHER  # BioGraph names a channel after its sensor, so EEG always says so.
    return found
