"""The exceptions that reach users. Each message is one line: what happened, where, and what to do."""

from collections.abc import Iterable


class StresswaveError(Exception):
    """A failure that the user can act on. The command line prints it and exits with 1."""

    exit_code = 1


class InputError(StresswaveError, ValueError):
    """A file, option or argument is wrong. The command line exits with 2."""

    exit_code = 2


class ModelError(StresswaveError):
    """A model that had loaded failed while it was scoring a window."""


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The likeliest of `known` for a mistyped word, if one is near it."""
    import difflib  # Only a mistake needs it, and `run` has no memory to spare.

    return next(iter(difflib.get_close_matches(word, known, n=1)), None)
