"""Reads the options after a recipe's name, as in `sulaiman2011:k3,cosine`."""

import re
from collections.abc import Sequence

from stresswave.errors import InputError


def choices(recipe: str, variant: str, *groups: Sequence[str]) -> list[str]:
    """One word from each group: the one that `variant` names, or else the group's first."""
    words = [word for word in re.split(r"[\s,:]+", variant.replace("=", "")) if word]
    named = [[word for word in words if word in group] for group in groups]
    if sum(map(len, named)) < len(words) or max(map(len, named)) > 1:
        allowed = "; ".join(", ".join(group) for group in groups)
        raise InputError(
            f"The recipe {recipe} has no variant {variant!r}. Give at most one from each of: {allowed}."
        )
    return [(found or group)[0] for found, group in zip(named, groups, strict=True)]
