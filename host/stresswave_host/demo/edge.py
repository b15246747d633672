"""`stresswave run` as a child process."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from stresswave.errors import StresswaveError
from stresswave_host.demo.broker import MQTT_VERSION

DEVICE = "demo"

_STOP_S = 10.0


class EdgeProcess:
    """All that it writes goes into `folder`, and it trusts only the keys there."""

    def __init__(self, folder: Path, arguments: Sequence[str]) -> None:
        self._log = folder / "edge.log"
        self._command = [sys.executable, "-m", "stresswave", "run", *arguments, "--device-id", DEVICE]
        self._command += ["--state-dir", str(folder / "edge"), "--trust", str(folder)]
        self._command += ["--mqtt-version", MQTT_VERSION]

    def __enter__(self) -> Self:
        # The user's own settings, such as a password, are not for this broker.
        environment = {
            name: value for name, value in os.environ.items() if not name.startswith("STRESSWAVE_")
        }
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment
            )
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        try:
            self._process.wait(_STOP_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def check(self) -> None:
        """Raises StresswaveError, with its last words, if it has ended."""
        if self._process.poll() is not None:
            lines = self._log.read_text(errors="replace").strip().splitlines() or ["It said nothing."]
            raise StresswaveError(f"The edge process ended. {lines[-1].removeprefix('error: ')}")
