"""Amplifiers, files and synthetic EEG as one kind of stream, which comes back by itself when a link drops."""

from stresswave.sources.arguments import add_source_arguments, source_from_args
from stresswave.sources.driver import LinkError
from stresswave.sources.kinds import open_source
from stresswave.sources.source import Source
from stresswave.sources.status import SourceStatus

__all__ = ["LinkError", "Source", "SourceStatus", "add_source_arguments", "open_source", "source_from_args"]
