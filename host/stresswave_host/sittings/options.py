"""The timing and the devices that the flags describe."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from stresswave.errors import StresswaveError
from stresswave.mqtt.options import broker_from
from stresswave_host.deployment import Fleet
from stresswave_host.sittings.plan import Timing

_log = logging.getLogger(__name__)


def timing_from(args: argparse.Namespace) -> Timing:
    return Timing(args.rest_seconds, args.block_seconds, args.pairs)


@contextmanager
def optional_fleet(args: argparse.Namespace) -> Iterator[Fleet | None]:
    """A saved connection that fails is done without, since the work on this computer does not need it."""
    with ExitStack() as stack:
        fleet = None
        try:
            if args.mqtt is not None:
                fleet = stack.enter_context(Fleet(broker_from(args), args.key))
        except StresswaveError as error:
            if not isinstance(args.mqtt, Path):
                raise
            _log.warning("Going on without the devices. %s", error)
        yield fleet
