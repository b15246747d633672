"""`stresswave firmware`."""

import argparse
import json
import logging
from pathlib import Path
from typing import Any

from stresswave.errors import InputError, StresswaveError
from stresswave.model import Model, load_model
from stresswave.model.bundle import read_bundle
from stresswave.model.shipped import shipped_path
from stresswave.signal import WINDOW_S
from stresswave_host.firmware import build
from stresswave_host.firmware.budget import check_fits
from stresswave_host.firmware.remote import attached
from stresswave_host.firmware.settings import settings_files
from stresswave_host.firmware.source import boards

_log = logging.getLogger(__name__)
_FOR_ACTIONS = {
    "out": ("build",),
    "board": ("build", "install"),
    "settings": ("build", "install"),
    "model": ("build", "install"),
    "ca": ("build", "install"),
    "join": ("build", "install"),
    "port": ("install", "selftest", "measure"),
}


def run(args: argparse.Namespace) -> int:
    for option, actions in _FOR_ACTIONS.items():
        if getattr(args, option) is not None and args.action not in actions:
            raise InputError(
                f"--{option} is for {' and '.join(actions)}, not for {args.action}. Leave it out."
            )
    result, text = {"build": _build, "install": _install, "selftest": _selftest, "measure": _measure}[
        args.action
    ](args)
    print(json.dumps(result) if args.json else text)
    if result.get("fault"):
        raise StresswaveError(result["fault"])
    return 0


def _model_and_files(args: argparse.Namespace) -> tuple[Model, dict[str, bytes]]:
    model = load_model(args.model) if args.model else read_bundle(shipped_path("board"))
    check_fits(model)
    return model, settings_files(args.settings, args.ca, model, args.join)


def _summary(board: str, model: Model, files: dict[str, bytes]) -> tuple[dict[str, Any], str]:
    size, arch = sum(map(len, files.values())), boards()[board].arch
    result = {"board": board, "arch": arch, "model": model.id, "files": len(files), "bytes": size}
    return result, f"the {boards()[board].title} firmware ({arch}, {size / 1000:.0f} kB, model {model.id})"


def _build(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    model, extra = _model_and_files(args)
    board = args.board or "pico-w"
    files, folder = build.build(board, model) | extra, args.out or Path("build", "firmware", board)
    build.write(files, folder)
    result, what = _summary(board, model, files)
    return {**result, "path": str(folder)}, f"Wrote {what} to {folder}."


def _install(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    model, extra = _model_and_files(args)
    _log.warning("Take the electrodes off first: never wear the board while a cable is plugged in.")
    with attached(args.port) as remote:
        board = remote.board()
        if args.board not in (None, board):
            raise InputError(
                f"The board on {remote.port} is a {board}, not a {args.board}. Leave --board out."
            )
        files = build.build(board, model) | extra
        _log.info("Copying %d files to %s.", len(files), remote.port)
        remote.install(files)
    result, what = _summary(board, model, files)
    return {**result, "port": remote.port}, f"Installed {what}. Test it with `stresswave firmware selftest`."


def _selftest(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    with attached(args.port) as remote:
        result = remote.bench("selftest")
    battery = "no reading" if result["battery_percent"] is None else f"{result['battery_percent']} %"
    lines = [f"Chip ID 0x{result['chip_id']:02X}. Battery: {battery}."]
    if result["inputs"]:
        lines.append("Input  Test signal (3750 µV)  Noise, peak to peak (under 10 µV)")
    for number, each in enumerate(result["inputs"], 1):
        lines.append(f"{number:>5}  {each['test_signal_uv']:>21.0f}  {each['noise_uv']:>33.1f}")
    return result, "\n".join(lines + ([] if result["fault"] else ["Passed."]))


def _measure(args: argparse.Namespace) -> tuple[dict[str, Any], str]:
    with attached(args.port) as remote:
        _log.info("Timing five windows of simulated noise.")
        result = remote.bench("measure")
    steps = {name: result[f"{name}_ms"] for name in ("samples", "conditioning", "classifying")}
    result["load"] = sum(steps.values()) / (1000 * WINDOW_S)
    missed = result["samples_missed"]
    lines = [
        *(f"{name.capitalize():<14}{ms:>7.1f} ms a window" for name, ms in steps.items()),
        f"Load {result['load']:.1%} of one core, without Wi-Fi.",
        f"Free heap {result['heap_free_bytes'] / 1000:.0f} kB.",
        "No ADS1299 was sampling." if missed is None else f"Samples missed meanwhile: {missed}.",
    ]
    return result, "\n".join(lines)
