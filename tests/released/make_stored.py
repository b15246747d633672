"""Has a release write one of everything that it stores, from simulated signal, and packs it.

Put the release's `edge`, `host` and `tests` on PYTHONPATH: python make_stored.py stored-COMMIT.tar.xz
The key pair inside was made for this archive and is trusted nowhere else.
"""

import json
import os
import sqlite3
import sys
import tarfile
import tempfile
from pathlib import Path

from rigs.broker import Mosquitto
from rigs.cli import free_port, json_lines, running, stresswave, wait_for

SETTINGS = """format = 1
source = "simulated"
channels = ["Fp1"]
speed = 5
baseline_seconds = 20
device_id = "pi-1"
profile = "Ada"
share = ["recordings"]
"""


def done(*arguments):
    result = stresswave(*arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout


def write_everything(scratch):
    expected = {}
    done("keys")
    Path("settings.toml").write_text(SETTINGS)
    with Mosquitto(scratch) as broker, (scratch / "states").open("w") as output:
        mqtt, states = ["--mqtt", broker.url], lambda: (scratch / "states").read_text().splitlines()
        with running("run", "--config", "settings.toml", "--json", *mqtt, stdout=output):
            with running("dashboard", "--port", free_port(), *mqtt):
                wait_for(lambda: len(states()) > 40)
            lengths = ["--rest-seconds", 6, "--block-seconds", 6, "--pairs", 2]
            sitting = ["sitting", "Ada", "--device-id", "pi-1", "--consent", "--no-prompts", "--json"]
            done(*sitting, *lengths, *mqtt)
            (manifest,) = Path("data").glob("**/sittings/*/manifest.csv")
            print(stresswave("retrain", "Ada", "--device-id", "pi-1", *mqtt))
            for recipe in ("hosseini2015", "sulaiman2011", "hosseini2010-elman", "default"):
                done("train", manifest, "--recipe", recipe, "--channels", "Fp1", "--out", f"{recipe}.swm")
            for recipe in ("hosseini2015", "default"):
                done("deploy", f"{recipe}.swm", "--device-id", "pi-1", *mqtt)
            broker.stop()
            before = len(states())
            wait_for(lambda: len(states()) > before + 20)
    with sqlite3.connect("state/stresswave/devices/pi-1/queue.sqlite") as queue:
        expected["queue"] = [json.loads(row) for (row,) in queue.execute("SELECT payload FROM states")]
    queue.close()
    done(
        "record", "--source", "simulated", "--channels", "Fp1", "--speed", 0, "--seconds", 50, "--out", "rec"
    )
    (recording,) = Path("rec").glob("*.bdf")
    expected["inspect"] = json.loads(done("inspect", recording, "--json"))
    expected["classify"] = {
        f"{model} {seconds}": [
            [state["p_window"], state["p_stress"]]
            for state in json_lines(
                stresswave("classify", recording, "--model", model, "--baseline-seconds", seconds, "--json")
            )
        ]
        for model in Path().glob("*.swm")
        for seconds in (0, 20)
    }
    expected["history"] = done("history", "export")
    Path("expected.json").write_text(json.dumps(expected))


def anonymous(entry):
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return entry


if __name__ == "__main__":
    out = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryDirectory() as scratch:
        os.chdir(home)
        os.environ.update(
            {f"XDG_{kind}_HOME": f"{home}/{kind.lower()}" for kind in ("STATE", "CONFIG", "DATA")}
        )
        os.environ["TZ"] = "UTC"
        write_everything(Path(scratch))
        with tarfile.open(out, "w:xz") as archive:
            archive.add(".", filter=anonymous)
