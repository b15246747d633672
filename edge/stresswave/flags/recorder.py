"""The flags that limit recordings, which `run` and `record` share."""

import argparse

from stresswave.flags.types import number


def add_recorder_arguments(parser: argparse.ArgumentParser, *, quota_mb: float | None = 2000.0) -> None:
    group = parser.add_argument_group("recordings")
    group.add_argument(
        "--record-quota-mb",
        type=number(1, 10_000_000),
        default=quota_mb,
        metavar="MB",
        help="delete the oldest unnamed recordings to keep the folder under this size "
        f"(default: {'no limit' if quota_mb is None else format(quota_mb, 'g')})",
    )
    group.add_argument(
        "--record-rotate-minutes",
        type=number(0.1, 10_080),
        default=60.0,
        metavar="MIN",
        help="start a new file after this long (default: 60)",
    )
