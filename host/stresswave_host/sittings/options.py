"""The flags that `dashboard`, `sitting`, `retrain` and `history` share."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from stresswave.argument_types import number
from stresswave.errors import StresswaveError
from stresswave.mqtt.options import broker_from
from stresswave_host.deployment import Fleet
from stresswave_host.sittings.plan import Timing
from stresswave_host.sittings.wearers import default_data_dir

_log = logging.getLogger(__name__)


def add_data_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data-dir",
        metavar="DIR",
        type=Path,
        default=default_data_dir(),
        help="where history, sittings and personal models are kept (default: ~/.local/share/stresswave)",
    )


def add_key_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--key", metavar="FILE", type=Path, help="the signing key (default: the one `stresswave keys` made)"
    )


def add_timing_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("length of a sitting").add_argument
    add(
        "--rest-seconds", metavar="S", type=number(6, 600), default=Timing.rest_s, help="default: %(default)g"
    )
    add(
        "--block-seconds",
        metavar="S",
        type=number(6, 600),
        default=Timing.block_s,
        help="default: %(default)g",
    )
    add(
        "--pairs",
        metavar="N",
        type=int,
        choices=range(1, 13),
        default=Timing.pairs,
        help="pairs of a calm and a stress block, 1 to 12 (default: %(default)s)",
    )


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
