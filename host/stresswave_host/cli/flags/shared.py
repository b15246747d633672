"""The flags that several of the host's commands take."""

import argparse
from pathlib import Path

from stresswave.choices import MAX_SFREQ, MIN_SFREQ
from stresswave.flags.types import channel_list, number
from stresswave.mqtt.options import add_broker_arguments, add_devices_argument
from stresswave_host.choices import default_data_dir
from stresswave_host.sittings.plan import Timing


def add_manifest_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("manifest", type=Path, metavar="MANIFEST", help="a table of path,subject,label")
    parser.add_argument(
        "--label-map", metavar="OWN=calm,..", help="your labels, such as rest=calm,maths=stress"
    )
    parser.add_argument(
        "--channels",
        type=channel_list,
        metavar="A,B,..",
        help="default: the recipe's own if the recordings have them, else all",
    )
    parser.add_argument(
        "--sfreq", type=number(MIN_SFREQ, MAX_SFREQ), metavar="HZ", help="for files with no rate"
    )
    parser.add_argument("--unit", help="V, mV or uV, for files with no unit or a wrong one")
    parser.add_argument("--stream", metavar="N", help="the stream of each XDF whose line names none")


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


def add_order_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_key_argument(parser)
    add(
        "--timeout",
        metavar="S",
        type=number(0.1, 86_400),
        default=20.0,
        help="wait for a reply (default: 20)",
    )
    add("--json", action="store_true", help="print the result as JSON")
    add_broker_arguments(parser)


def add_target_arguments(parser: argparse.ArgumentParser) -> None:
    add_devices_argument(parser)
    parser.add_argument("--all", action="store_true", help="every device that the broker knows")
