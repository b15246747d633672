"""Saves a stream as BDF+ files with markers and gaps, without ever holding the stream up."""

from stresswave.flags.recorder import add_recorder_arguments
from stresswave.recorder.arguments import recorder_from_args
from stresswave.recorder.recorder import Recorder, RecorderStatus

__all__ = ["Recorder", "RecorderStatus", "add_recorder_arguments", "recorder_from_args"]
