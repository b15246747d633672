"""What `muselsl record` saves: `timestamps,TP9,AF7,AF8,TP10,Right AUX`, and perhaps markers."""

from stresswave.recordings.contents import Options
from stresswave.recordings.text.layout import Layout, named_layout
from stresswave.recordings.text.sheet import Sheet


def layout(sheet: Sheet, options: Options) -> Layout | None:
    if not {"timestamps", "tp9", "af7", "af8", "tp10"} <= {name.lower() for name in sheet.header}:
        return None
    found = named_layout(sheet, "muse-lsl CSV", sheet.header)
    found.rates = (256,)
    return found
