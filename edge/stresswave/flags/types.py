"""Argument types that several commands share."""

import argparse
import math
from collections.abc import Callable

from stresswave.channels import parse_channels
from stresswave.errors import InputError


def channel_list(text: str) -> tuple[str, ...]:
    try:
        return parse_channels(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def number(low: float, high: float) -> Callable[[str], float]:
    """An argument type for a number from `low` to `high`."""

    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise argparse.ArgumentTypeError(f"must be a number from {low:g} to {high:g}, got {text!r}")
        return value

    return parse
