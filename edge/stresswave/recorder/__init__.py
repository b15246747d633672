"""Saves a stream as BDF+ files with markers and gaps, without ever holding the stream up."""

from stresswave.recorder.arguments import add_recorder_arguments, recorder_from_args
from stresswave.recorder.recorder import Recorder, RecorderStatus

__all__ = ["Recorder", "RecorderStatus", "add_recorder_arguments", "recorder_from_args"]
