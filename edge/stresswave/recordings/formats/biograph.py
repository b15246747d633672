"""Text from BioGraph Infiniti's Export Channel Data. Its first line gives the rate of the export."""

from stresswave.errors import InputError
from stresswave.recordings import kinds
from stresswave.recordings.contents import Options
from stresswave.recordings.text.layout import Layout, named_layout
from stresswave.recordings.text.sheet import Sheet


def layout(sheet: Sheet, options: Options) -> Layout | None:
    title = sheet.preamble.lower()
    if "interval data export" in title:
        raise InputError(
            f"{sheet.file.name} holds BioGraph's intervals, not signals. Export it with Export Channel Data."
        )
    if "export channel data" not in title:
        return None
    found = named_layout(sheet, "BioGraph text", sheet.header, "uV")
    for column in found.columns:
        if column.kind == kinds.SKIN_CONDUCTANCE:
            column.unit = column.unit or "uS"
        elif column.kind != kinds.EEG and column.kind not in kinds.BODY_SIGNALS:
            column.kind = kinds.OTHER  # BioGraph names a channel after its sensor, so EEG always says so.
    return found
