"""The entry point: finds the command, and turns failures into one line and an exit code."""

import argparse
import errno
import importlib
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from stresswave.cli.commands import COMMANDS, GROUPS
from stresswave.errors import InputError, StresswaveError, nearest
from stresswave.installing import import_advice
from stresswave.version import __version__

_PATH_FIXES = {
    errno.ENOENT: "Check the path.",
    errno.ENOTDIR: "Check the path.",
    errno.EEXIST: "Choose another path.",
    errno.ENAMETOOLONG: "Use a shorter name.",
    errno.EISDIR: "Give the name of a file.",
    errno.EACCES: "Check its permissions, or choose another place.",
    errno.EROFS: "Choose a place that can be written.",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.rstrip('.')}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 on success, 2 for bad input or usage and 1 for other failures."""
    # The matrices are small: extra BLAS threads only spin, and cost memory on a Pi.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # The stream was closed before we started, as by `>&-`.
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    try:
        code = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return code
    except StresswaveError as error:
        return _fail(str(error), error.exit_code)
    except ImportError as error:
        if (advice := import_advice(error)) is None:
            raise
        return _fail(advice, 1)
    except BrokenPipeError:
        # The reader (`head`, say) has gone. Keep the flush at exit from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        fix = _PATH_FIXES.get(error.errno or 0)
        return _fail(f"{where}{error.strerror or error}. {fix or ''}", 2 if fix else 1)
    except MemoryError:
        return _fail("Out of memory. Use a shorter recording or fewer channels.", 1)
    except KeyboardInterrupt:
        return _fail("Interrupted.", 130)


def _dispatch(argv: list[str]) -> int:
    if not argv:
        print(_overview(), file=sys.stderr)
        return 2
    name, *arguments = argv
    if name in ("-h", "--help", "help"):
        print(_overview())
        return 0
    if name == "--version":
        print(f"stresswave {__version__}")
        return 0
    if name not in COMMANDS:
        near = nearest(name, COMMANDS)
        hint = f"Did you mean `{near}`?" if near else "See `stresswave --help`."
        raise InputError(f"There is no command {name!r}. {hint}")
    package, summary = COMMANDS[name]
    # Abbreviated flags would stop working as soon as a later release adds a similar one.
    parser = _Parser(prog=f"stresswave {name}", description=f"{summary}.", allow_abbrev=False)
    importlib.import_module(f"{package}.flags.{name}").add_arguments(parser)
    parser.add_argument("-v", "--verbose", action="store_true", help="log details")
    args = parser.parse_args(arguments)
    logging.basicConfig(format="%(message)s", stream=sys.stderr)
    for logger in ("stresswave", "stresswave_host"):
        logging.getLogger(logger).setLevel(logging.DEBUG if args.verbose else logging.INFO)
    code: int = importlib.import_module(f"{package}.{name}").run(args)
    return code


def _overview() -> str:
    lines = ["usage: stresswave COMMAND [options]", "", "An EEG stress monitor. Not a medical device."]
    for heading, commands in GROUPS.items():
        lines += ["", f"{heading}:"]
        lines += [f"  {name:<11}{summary}" for name, (_, summary) in commands.items()]
    return "\n".join([*lines, "", "`stresswave COMMAND --help` lists a command's options."])


def _fail(message: str, code: int) -> int:
    printable = "".join(c if c.isprintable() else " " for c in message.strip())
    print(f"error: {printable}", file=sys.stderr)
    return code
