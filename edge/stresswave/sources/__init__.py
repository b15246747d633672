"""Amplifiers, files and synthetic EEG as one kind of stream, which comes back by itself when a link drops."""

from stresswave.flags.source import add_source_arguments
from stresswave.sources.arguments import source_from_args
from stresswave.sources.core.driver import LinkError
from stresswave.sources.core.source import Source
from stresswave.sources.core.status import SourceStatus
from stresswave.sources.opening import open_source

__all__ = ["LinkError", "Source", "SourceStatus", "add_source_arguments", "open_source", "source_from_args"]
