"""A real `stresswave start`, in the test's own folders and on free ports of loopback."""

import subprocess
from contextlib import contextmanager

import psutil

from rigs.cli import running
from rigs.dashboard import Dashboard


class Started(Dashboard):
    def part(self, word):
        """The live child process that has `word` in its command line, or None."""
        for child in psutil.Process(self.process.pid).children():
            try:
                if any(argument.endswith(word) for argument in child.cmdline()):
                    return child
            except psutil.Error:
                continue
        return None


@contextmanager
def started(*flags, **options):
    """Later flags replace earlier ones, so a test can fix the ports."""
    broker = [] if "--mqtt" in flags else ["--mqtt-port", 0]
    arguments = ["start", "--no-browser", "--port", 0, *broker, *flags]
    with running(*arguments, stdout=subprocess.PIPE, **options) as process:
        yield Started(process)
