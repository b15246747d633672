"""Runs the commands of a guide as they are written, in a shell, on computers that each have a home folder.

desk = Computer(tmp_path / "desk", adding={"stresswave start": ["--source", "simulated"]})
start, watch = commands("wear.md", "Daily use")
with desk.running(start) as process:
    assert "calm" in desk.run(watch).stdout
"""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

from rigs import needs

GUIDES = needs.ROOT / "docs" / "guides"


def commands(page, heading=None):
    """The lines of the `sh` blocks of a guide, or of its section with this heading, without comments."""
    text = (GUIDES / page).read_text()
    if heading is not None:
        text = re.search(rf"^#+ {re.escape(heading)}\n(.*?)(?=^##+ |\Z)", text, re.S | re.M)[1]
    blocks = "".join(re.findall(r"^ *```sh\n(.*?)^ *```", text, re.S | re.M)).replace("\\\n", " ")
    return [line for each in blocks.splitlines() if (line := re.sub(r"(^|\s)#.*", "", each).strip())]


class Computer:
    """Commands run in `home`, with this Python's `stresswave`. `sudo` only runs its command.

    What a test cannot have is stated by the test. `adding` maps the start of a command to flags that are put
    at its end, such as a free port. `replacing` maps a text to another, such as a simulator's port.
    `programs` maps a name to the shell script that stands in for it.
    """

    def __init__(self, home, *, adding=None, replacing=None, programs=None):
        self.home, self.adding, self.replacing = home, adding or {}, replacing or {}
        (folder := home / ".stand-ins").mkdir(parents=True)
        python = shlex.quote(sys.executable)
        own = {"stresswave": f'exec {python} -m stresswave "$@"', "python": f'exec {python} "$@"'}
        for name, script in (own | {"sudo": 'exec "$@"'} | (programs or {})).items():
            (folder / name).write_text(f"#!/bin/sh\n{script}\n")
            (folder / name).chmod(0o755)
        left_out = (
            "XDG_CONFIG",
            "XDG_STATE",
            "XDG_DATA",
            "STRESSWAVE_",
            "SUDO_",
            "DISPLAY",
            "WAYLAND",
            "BROWSER",
        )
        self.environment = {key: value for key, value in os.environ.items() if not key.startswith(left_out)}
        self.environment |= {"HOME": str(home), "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}

    def run(self, line, *, code=0, timeout=200):
        """Run a command to its end, and return the completed process."""
        result = subprocess.run(**self._call(line), capture_output=True, timeout=timeout, check=False)
        assert result.returncode == code, f"{line}\n{result.stdout}{result.stderr}"
        return result

    @contextmanager
    def running(self, line, **options):
        """Start a command that stays up, and press Ctrl+C when the block is left. Read its `stdout`."""
        options = {"stdout": subprocess.PIPE, "start_new_session": True} | options
        with subprocess.Popen(**self._call(line), **options) as process:
            try:
                yield process
            finally:
                for number in (signal.SIGINT, signal.SIGKILL):
                    with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                        if process.poll() is None:
                            os.killpg(process.pid, number)
                            process.wait(30)

    def _call(self, line):
        for start, flags in self.adding.items():
            if line.removeprefix("sudo ").startswith(start):
                line += f" {shlex.join(map(str, flags))}"
        for text, other in self.replacing.items():
            line = line.replace(text, str(other))
        return {"args": ["bash", "-c", line], "cwd": self.home, "env": self.environment, "text": True}
