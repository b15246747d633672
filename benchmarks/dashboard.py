"""The dashboard in real Chromium: how soon the page is usable, and how near markers land to their stimulus.

The 500 devices and the month of history are made-up states. The markers go through Mosquitto to a real
`stresswave run`, on a simulated Cyton whose last input carries the wall clock.
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from paho.mqtt.client import Client as Publisher
from paho.mqtt.enums import CallbackAPIVersion
from playwright.sync_api import Browser, sync_playwright

from loopback import edge, mosquitto, mosquitto_config
from stresswave.client import State
from stresswave.control.keys import PrivateKey
from stresswave.decision import Decision
from stresswave.mqtt.payloads import timestamp
from stresswave.progress import track
from stresswave.recordings import read
from stresswave_host.history.store import History
from stresswave_host.simulators import Simulator, simulate
from stresswave_host.simulators.firmware import Samples

_FIVE = ("Fp1", "Fp2", "T3", "T4", "Pz")
_QUALITY = dict.fromkeys(_FIVE, "good")
_HOP_S = 2.0
_DAY_S = 86_400
_LOADS = 5
_CLOCK_UV_PER_S = 100
_WATCH_THE_SCREEN = """
window.appeared = [];
new MutationObserver((changes) => {
  for (const change of changes) if (change.target.matches?.(".screen")) appeared.push(Date.now() / 1000);
}).observe(document, { childList: true, subtree: true });
"""


def made_up(t: float) -> tuple[str, float]:
    p_stress = round(0.45 + 0.3 * np.sin(t / 3100) + 0.14 * np.sin(t / 410), 4)
    return "stress" if p_stress > 0.7 else "calm" if p_stress < 0.4 else "uncertain", float(p_stress)


def fill_history(folder: Path, n_days: int) -> int:
    """One device, day and night, up to the last midnight. Returns the number of states."""
    history, per_day = History(folder), round(_DAY_S / _HOP_S)
    start = (time.time() // _DAY_S - n_days) * _DAY_S
    for day in track(range(n_days), "Making a history", n_days):
        heard = []
        for seq in range(day * per_day, (day + 1) * per_day):
            at = start + seq * _HOP_S
            (word, p), when = made_up(at), datetime.fromtimestamp(at, UTC)
            state = State(
                "month", "0a1b2c3d", seq, when, at - start, word, p, p, {}, "5d41402a", None, False, {}
            )
            heard.append((state, at))
        history.add(heard, ["month"])
    return n_days * per_day


@contextmanager
def publishing(port: int, n_devices: int) -> Iterator[None]:
    """Each device sends a state every two seconds."""
    client, stop = Publisher(CallbackAPIVersion.VERSION2), threading.Event()
    client.connect("127.0.0.1", port)
    client.loop_start()
    names = [f"pi-{number:03}" for number in range(n_devices)]
    for name in names:
        health = {"schema": 1, "link": "up", "battery_percent": 80, "channels": _FIVE, "simulated": True}
        client.publish(f"stresswave/{name}/health", json.dumps(health), retain=True)
        client.publish(f"stresswave/{name}/status", "online", retain=True)

    def play() -> None:
        started, count = time.monotonic(), 0
        while not stop.wait(started + _HOP_S * count / n_devices - time.monotonic()):
            seq, index = divmod(count, n_devices)
            word, p = made_up(100 * seq + 999 * index)
            decision = Decision(_HOP_S * (seq + 1), word, "5d41402a", _QUALITY, p, p)
            message = decision.message(device=names[index], run="1", seq=seq, time=timestamp(time.time()))
            client.publish(f"stresswave/{names[index]}/state", json.dumps(message), qos=1)
            count += 1

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        client.disconnect()
        client.loop_stop()


@contextmanager
def dashboard(url: str, folder: Path, *flags: str) -> Iterator[str]:
    command = [sys.executable, "-m", "stresswave", "dashboard", "--mqtt", url, "--port", "0", *flags]
    command += ["--data-dir", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield process.stdout.readline().strip() if process.stdout else ""
        finally:
            process.terminate()


def usable_s(browser: Browser, address: str, shown: str, link: str, then_shown: str) -> list[float]:
    """From an empty cache until `shown` is on the page, a click on `link` is taken, and its view is drawn."""
    times = []
    for _ in range(_LOADS):
        with browser.new_context(timezone_id="UTC") as context:
            page = context.new_page()
            started = time.perf_counter()
            page.goto(address)
            page.wait_for_function("selector => document.querySelector(selector)", arg=shown)
            page.locator(link).first.click()
            page.wait_for_function("selector => document.querySelector(selector)", arg=then_shown)
            times.append(time.perf_counter() - started)
    return times


def page_times(
    browser: Browser, url: str, port: int, folder: Path, args: argparse.Namespace
) -> dict[str, list[float]]:
    rows = {}
    with dashboard(url, folder / "empty") as address:
        rows["nothing to show"] = usable_s(browser, address, ".empty", "nav a[href*=model]", ".empty a")
    n_states = fill_history(folder / "month", args.days)
    with dashboard(url, folder / "month") as address:
        day_before = ".month a:nth-last-child(2)"
        rows[f"{args.days} days, {n_states:,} states"] = usable_s(
            browser, f"{address}#/history", ".curve", day_before, f"{day_before}[aria-current]"
        )
    with dashboard(url, folder / "fleet") as address, publishing(port, args.devices):
        time.sleep(5 * _HOP_S)
        rows[f"{args.devices} live devices"] = usable_s(
            browser, address, ".card .curve", ".card", ".timeline .curve"
        )
    return rows


def add_clock_channel(amplifier: Simulator, epoch: float) -> None:
    encode = amplifier.firmware.encode

    def stamped(samples_uv: Samples) -> list[bytes]:
        ages_s = np.arange(samples_uv.shape[1])[::-1] / amplifier.firmware.sfreq
        return encode(np.vstack([samples_uv[:-1], _CLOCK_UV_PER_S * (time.time() - ages_s - epoch)]))

    amplifier.firmware.encode = stamped  # type: ignore[method-assign]


def marker_errors_s(browser: Browser, url: str, folder: Path) -> list[float]:
    """For each word of a sitting: the clock in the marked sample, less the clock when it appeared."""
    PrivateKey().save(key := folder / "signing.key")
    amplifier, epoch = simulate("cyton", channels=(*_FIVE, "O1")), time.time()
    add_clock_channel(amplifier, epoch)
    timing = ["--rest-seconds", "6", "--block-seconds", "30", "--pairs", "1"]
    wiring = ["--channels", ",".join(amplifier.channels), "--share", "recordings", "--trust", str(folder)]
    with (
        amplifier,
        edge(url, "headset", folder, "--source", amplifier.source, *wiring),
        dashboard(url, folder / "sitting", "--key", str(key), *timing) as address,
        browser.new_page() as page,
    ):
        page.set_default_timeout(90_000)
        page.add_init_script(_WATCH_THE_SCREEN)
        page.goto(f"{address}#/device/headset")
        page.get_by_role("link", name="Record a sitting").click()
        page.get_by_label("Wearer").fill("Benchmark")
        page.locator("[value=stroop]").check()
        page.get_by_label("I agree").check()
        page.get_by_text("The headset fits").wait_for()
        for button in ("Start recording", *["Start this block", "Continue"] * 3):
            page.get_by_role("button", name=button).click()
        page.get_by_text("The sitting is complete").wait_for()
        appeared = page.evaluate("appeared")[1:]
    recording = read(next((folder / "sitting").rglob("*.bdf")))
    onsets = sorted(each.onset_s for each in recording.annotations if each.text.startswith("word"))
    clock = recording.samples_uv()[-1] / _CLOCK_UV_PER_S + epoch
    return [
        float(clock[round(at * recording.sfreq)] - seen) for at, seen in zip(onsets, appeared, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=500)
    parser.add_argument("--days", type=int, default=31)
    args = parser.parse_args()
    if (chromium := shutil.which("chromium")) is None:
        sys.exit("This needs the system package chromium.")
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        config, port = mosquitto_config(folder := Path(name))
        url, browser = f"mqtt://127.0.0.1:{port}", playwright.chromium.launch(executable_path=chromium)
        with mosquitto(config, port):
            rows = page_times(browser, url, port, folder, args)
            errors_ms = 1000 * np.abs(marker_errors_s(browser, url, folder))
        megabytes = (folder / "month" / "history.sqlite").stat().st_size / 1e6
    medians = {name: statistics.median(times) for name, times in rows.items()}
    print(f"{'Open the page, click, see the result':<38}{'median':>8}{'worst':>9}{'ratio':>8}")
    for name, times in rows.items():
        ratio = medians[name] / medians["nothing to show"]
        print(f"{name:<38}{medians[name]:6.2f} s{max(times):7.2f} s{ratio:8.1f}")
    print(f"The history takes {megabytes:.0f} MB.")
    print(
        f"{len(errors_ms)} markers: median {np.median(errors_ms):.0f} ms from the stimulus, "
        f"worst {errors_ms.max():.0f} ms."
    )


if __name__ == "__main__":
    main()
