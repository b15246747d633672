"""The flags of `run`, and how they combine with a settings file: a flag wins over the file."""

import argparse
from pathlib import Path
from typing import Any

from stresswave.choices import (
    EPISODE_END_S,
    EPISODE_LEAST_S,
    EPISODE_MAX_S,
    MAX_BASELINE_S,
    MIN_HOP_S,
    QUEUE_LIMIT,
    SHAREABLE,
    WINDOW_S,
)
from stresswave.files import default_state_dir
from stresswave.flags.recorder import add_recorder_arguments
from stresswave.flags.source import add_source_arguments
from stresswave.flags.types import number
from stresswave.mqtt.options import add_broker_arguments
from stresswave.mqtt.saved import DEVICE, saved_device_id
from stresswave.mqtt.topics import check_device_id, default_device_id

MAX_QUEUE_LIMIT = 10_000_000


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    """Flags that are not given are left out of the namespace, for `with_settings` to fill in."""
    parser.add_argument(
        "--config", metavar="FILE.toml", type=Path, help="read any of these flags from a file"
    )
    for action in _declare(parser):
        action.help = action.help and (action.help % vars(action)).replace("%", "%%")
        action.default = argparse.SUPPRESS


def with_settings(given: argparse.Namespace) -> argparse.Namespace:
    parser = argparse.ArgumentParser()
    actions = _declare(parser)
    from_file: dict[str, Any] = {}
    if given.config is not None:
        from stresswave.runtime.settings import read_settings

        from_file = read_settings(given.config, actions)
    return argparse.Namespace(**(vars(parser.parse_args([])) | from_file | vars(given)))


def _declare(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    earlier = len(parser._actions)
    add_source_arguments(parser)
    _add_decision_arguments(parser)
    _add_device_arguments(parser)
    add_broker_arguments(parser, required=False, as_device=True)
    _add_output_arguments(parser)
    add_recorder_arguments(parser)
    return parser._actions[earlier:]


def _add_decision_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("model and baseline").add_argument
    add("--model", metavar="FILE", help="a bundle, or a shipped model's name (default: the best that fits)")
    add(
        "--baseline-seconds",
        metavar="S",
        type=number(0, MAX_BASELINE_S),
        default=60.0,
        help="the rest at the start; 0 for none (default: 60)",
    )
    add(
        "--hop",
        metavar="S",
        type=number(MIN_HOP_S, WINDOW_S),
        default=WINDOW_S,
        help="seconds from one state to the next (default: 2)",
    )
    add("--profile", metavar="NAME", help="use this saved baseline, or take one and save it under this name")
    add("--retake-baseline", action="store_true", help="take the profile's baseline anew")
    add("--allow-no-model", action="store_true", help="go on if no shipped model fits the electrodes")


def _add_device_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("device").add_argument
    add(
        "--device-id",
        metavar="ID",
        type=_device_id,
        default=saved_device_id(DEVICE) or default_device_id(),
        help="its name in topics (default: the one from `join`, else the host name)",
    )
    add(
        "--state-dir",
        metavar="DIR",
        type=Path,
        default=default_state_dir(),
        help="for the queue, models, profiles and recordings (default: ~/.local/state/stresswave)",
    )
    add(
        "--trust",
        metavar="PATH",
        type=Path,
        action="append",
        help="take orders from this public key, or those in this folder (default: ~/.config/stresswave/keys)",
    )
    add("--no-retry", action="store_true", help="fail if the amplifier does not answer at the start")


def _add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print each state object on a line")
    add(
        "--episode-seconds",
        metavar="S",
        type=number(2, EPISODE_MAX_S),
        default=EPISODE_LEAST_S,
        help="stress must last this long to be an episode (default: %(default)g)",
    )
    add(
        "--episode-end-seconds",
        metavar="S",
        type=number(2, EPISODE_MAX_S),
        default=EPISODE_END_S,
        help="an episode ends after this long without stress (default: %(default)g)",
    )
    add("--home-assistant", action="store_true", help="announce the device to Home Assistant")
    add("--lsl-out", action="store_true", help="also send the state as a Lab Streaming Layer stream")
    add(
        "--share",
        metavar="A,B,..",
        type=_shares,
        default=(),
        help=f"let these leave the device: {', '.join(SHAREABLE)} (default: none)",
    )
    add(
        "--queue-limit",
        metavar="N",
        type=_queue_limit,
        default=QUEUE_LIMIT,
        help=f"states kept on disk while the broker is away (default: {QUEUE_LIMIT})",
    )
    add("--record", action="store_true", help="save the signal as BDF+ in the state folder")


def _device_id(text: str) -> str:
    try:
        return check_device_id(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _shares(text: str) -> tuple[str, ...]:
    words = {word.strip().lower() for word in text.split(",")} - {"", "none"}
    if unknown := sorted(words.difference(SHAREABLE)):
        raise argparse.ArgumentTypeError(f"must be among {', '.join(SHAREABLE)}, got {unknown[0]!r}")
    return tuple(word for word in SHAREABLE if word in words)


def _queue_limit(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= MAX_QUEUE_LIMIT):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 to {MAX_QUEUE_LIMIT}, got {text!r}")
    return int(text)
