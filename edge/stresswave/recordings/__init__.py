"""Recordings in the formats that people have, read in pieces."""

from stresswave.recordings.contents import Annotation
from stresswave.recordings.reading import read
from stresswave.recordings.recording import RecordedGap, Recording, Signal

__all__ = ["Annotation", "RecordedGap", "Recording", "Signal", "read"]
