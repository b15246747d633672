"""Reads recordings in the formats that people have, in pieces. `stresswave.recorder` writes them."""

from stresswave.recordings.contents import Annotation
from stresswave.recordings.reading import read
from stresswave.recordings.recording import RecordedGap, Recording, Signal

__all__ = ["Annotation", "RecordedGap", "Recording", "Signal", "read"]
