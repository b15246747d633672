"""A real `stresswave run` process on simulated EEG, with its states and log in files."""

import json
import subprocess
from contextlib import contextmanager

import jsonschema

from rigs import needs
from rigs.cli import running, wait_for


class Device:
    def __init__(self, name, process, output, log):
        self.name, self.process, self._output, self._log = name, process, output, log

    def states(self):
        lines = self._output.read_text().splitlines(keepends=True)
        return [json.loads(line) for line in lines if line.endswith("\n")]

    def log(self):
        return self._log.read_text()

    def next_state(self, matching=lambda _: True):
        """Wait for a state that is decided from now on."""
        earlier = len(self.states())

        def found():
            assert self.process.poll() is None, self.log()
            return next(filter(matching, self.states()[earlier:]), None)

        return wait_for(found)

    def wait_online(self):
        """Wait until it has a signal and hears orders, and return a state."""
        wait_for(lambda: "Publishing to" in self.log())
        return self.next_state()

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log()


@contextmanager
def device(folder, *flags, name="pi-1", broker=None, source="simulated", speed=10, baseline_s=0, **options):
    """`folder` is the state folder. Starting a device again in it is a restart."""
    output, log = folder / f"{name}.jsonl", folder / f"{name}.log"
    flags = ["--source", source, "--speed", speed, "--baseline-seconds", baseline_s, "--json", *flags]
    flags += ["--device-id", name, "--state-dir", folder, *(["--mqtt", broker.url] if broker else [])]
    with (
        output.open("w") as stdout,
        log.open("w") as stderr,
        running("run", *flags, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, **options) as process,
    ):
        yield Device(name, process, output, log)


def assert_valid(kind, message):
    """`message` keeps to its published schema, and has no field that the schema leaves out."""
    schema = json.loads((needs.ROOT / "docs" / "schemas" / f"{kind}.json").read_text())
    jsonschema.validate(message, schema)
    assert set(message) <= set(schema["properties"])
