"""Time and memory to load or refuse the costliest bundles that the limits let through.

Each is loaded in a process of its own. The peer is the largest shipped model, in the same run.
"""

import io
import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from stresswave.model import arithmetic, bundle, load_model

_LOAD = """
import pathlib, re, sys, time
from stresswave import InputError, load_model
try:
    outcome = "loaded " + load_model(sys.argv[1]).id
except InputError as error:
    outcome = str(error).partition("used: ")[2][:60]
peak_kb = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(time.process_time(), peak_kb, outcome)
"""
# Name -> a statement, and its number of tokens.
_STATEMENTS = {
    "tiny statements": ("1", 2),
    "assignments": ("var0=1.0", 4),
    "long sums": ("var0=" + "+".join(["var0"] * 300), 602),
    "tuples": (",".join("1" * 1000), 2000),
    "negations": ("var0=" + "-" * 300 + "1.0", 304),
    "brackets": ("var0=" + "(" * 90 + "1.0" + ")" * 90, 184),
    "calls": ("var0=" + "abs(" * 90 + "1.0" + ")" * 90, 274),
    "branches": ("if 1.0<var0:var0=1.0", 9),
}


def _packed(index: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("bundle.json", json.dumps(index, separators=(",", ":"), ensure_ascii=False))
    return buffer.getvalue()


def _cases() -> Iterator[tuple[str, bytes]]:
    yield "cyton8 (peer)", load_model("cyton8").data
    index = bundle.read_index(load_model("fp1").data)
    n_classifiers = arithmetic.MAX_TOTAL_TOKENS // arithmetic.MAX_TOKENS
    for name, (statement, n_tokens) in _STATEMENTS.items():
        count = min(arithmetic.MAX_STATEMENTS, arithmetic.MAX_TOKENS // n_tokens) - 5
        for ending, last in (("", "return 1.0"), (", bad syntax", "return 1.0 1.0")):
            source = "def score(input):\n var0=1.0\n" + f" {statement}\n" * count + f" {last}"
            heads = [
                {**index["heads"][0], "classifier": {"kind": "m2cgen", "source": source}}
            ] * n_classifiers
            yield name + ending, _packed({**index, "heads": heads})
    junk: list[Any] = [{"a": {}}] * (bundle.MAX_JSON_ITEMS // 4 - 5000)
    text = "\U0001f600" + "a" * (bundle.MAX_UNPACKED_BYTES - 2**22)
    yield "large card", _packed({**index, "card": {"junk": junk, "text": text}})
    yield "unknown keys", _packed({**index, "junk": junk, "text": text})


def main() -> None:
    peer_s = 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.swm")
        for name, data in _cases():
            path.write_bytes(data)
            printed = subprocess.check_output([sys.executable, "-c", _LOAD, path], text=True)
            seconds, peak_kb, outcome = printed.strip().split(maxsplit=2)
            cpu_s = float(seconds)
            peer_s = peer_s or cpu_s
            print(f"{name:<28}{cpu_s:5.1f} s {cpu_s / peer_s:5.1f}× {int(peak_kb) / 1000:5.0f} MB  {outcome}")


if __name__ == "__main__":
    main()
