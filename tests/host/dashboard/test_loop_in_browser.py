"""Chromium, the dashboard, Mosquitto, the real edge process and a simulated Cyton, with shortened blocks."""

import statistics
import time
from contextlib import ExitStack

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from rigs.broker import Mosquitto
from rigs.browser import chromium_page, hurry, rate, start_block
from rigs.cli import wait_for
from rigs.dashboard import dashboard
from rigs.device import device
from rigs.eeg import FIVE
from stresswave.control.keys import PrivateKey, default_private_key_path
from stresswave.recordings import read
from stresswave_host.simulators import simulate
from stresswave_host.sittings.wearers import Wearer

NAME = "<i>Ada</i> =1+1"
CLOCK_UV_PER_S = 100

# Notes when each word appears, as a light sensor on the screen would.
WATCH_THE_SCREEN = """
window.appeared = [];
new MutationObserver((changes) => {
  for (const change of changes) if (change.target.matches?.(".screen")) appeared.push(Date.now() / 1000);
}).observe(document, { childList: true, subtree: true });
"""


@pytest.fixture
def broker(tmp_path):
    PrivateKey().save(default_private_key_path())
    with Mosquitto(tmp_path) as broker:
        yield broker


def edge_on(amplifier, tmp_path, broker):
    flags = ["--channels", ",".join(amplifier.channels), "--share", "bands,traces,recordings"]
    return device(tmp_path, *flags, broker=broker, source=amplifier.source, speed=1, baseline_s=20)


def start_sitting(page, server, task):
    wait_for(lambda: server.api("devices"))
    page.goto(f"{server.url}#/device/pi-1")
    expect(page.get_by_role("img", name="The EEG of each electrode")).to_be_visible()
    page.get_by_role("link", name="Record a sitting").click()
    page.get_by_label("Wearer").fill(NAME)
    page.locator(f"[value={task}]").check()
    expect(page.get_by_text("The headset fits")).to_be_visible()
    page.get_by_role("button", name="Start recording").click()
    assert server.api("status")["sittings"] == []
    page.get_by_label("I agree").check()
    page.get_by_role("button", name="Start recording").click()


def with_clock_channel(amplifier, epoch):
    """The last input carries the wall clock at which each sample left the amplifier."""
    encode = amplifier.firmware.encode

    def stamped(samples_uv):
        ages_s = np.arange(samples_uv.shape[1])[::-1] / amplifier.firmware.sfreq
        return encode(np.vstack([samples_uv[:-1], CLOCK_UV_PER_S * (time.time() - ages_s - epoch)]))

    amplifier.firmware.encode = stamped


def test_markers_are_on_time_and_mishaps_lose_nothing(tmp_path, broker):
    ada, epoch = Wearer(tmp_path / "host", NAME), time.time()
    amplifier = simulate("cyton", channels=(*FIVE, "O1"), link=tmp_path / "dongle")
    with_clock_channel(amplifier, epoch)

    def wait_into_take(index, seconds):
        wait_for(lambda: [t for t in ada.journals()[0].takes[index:] if t.end_s - t.start_s >= seconds])

    with amplifier, ExitStack() as stack:
        edge = stack.enter_context(edge_on(amplifier, tmp_path, broker))
        server = stack.enter_context(
            dashboard(broker, ada.data_dir, "--rest-seconds", 12, "--block-seconds", 9)
        )
        page = stack.enter_context(chromium_page())
        page.add_init_script(WATCH_THE_SCREEN)
        start_sitting(page, server, "stroop")
        notes = page.locator(".notes")

        start_block(page)
        wait_into_take(0, 6)
        page.reload()
        expect(notes).to_contain_text("Block 1 was cut short")
        rate(page, 1)

        start_block(page)
        wait_into_take(1, 1)
        broker.kill()
        expect(page.get_by_text("How was that?")).to_be_visible()
        expect(page.locator(".notice.warn")).to_contain_text("The broker is away")
        broker.start()
        expect(notes).to_contain_text("The broker is back")
        appeared = page.evaluate("appeared")
        rate(page, 2)
        recording = next(tmp_path.rglob("*.bdf"))
        wait_for(lambda: b"end calm words" in recording.read_bytes())

        start_block(page)
        wait_into_take(2, 7)
        edge.process.kill()
        expect(notes).to_contain_text("The device went offline")
        stack.enter_context(edge_on(amplifier, tmp_path, broker))
        expect(notes).to_contain_text("now records into a new file")
        wait_for(lambda: len(ada.journals()[0].files) == 2)
        amplifier.unplug()
        expect(notes).to_contain_text("The amplifier dropped out")
        amplifier.plug()
        expect(notes).to_contain_text("The amplifier is back")
        rate(page, 7)

        start_block(page)
        wait_into_take(3, 4.5)
        page.keyboard.press("Escape")
        expect(page.get_by_text("The sitting was stopped")).to_be_visible()
        wait_for(lambda: not server.api("devices/pi-1")["recording"])

    (journal,) = ada.journals()
    first, second = journal.files
    assert [(span.take, span.file) for span in journal.spans] == [
        (0, first),
        (1, first),
        (2, first),
        (3, second),
    ]
    for span in (journal.spans[0], journal.spans[1], journal.spans[3]):
        take = journal.takes[span.take]
        assert span.end_s - span.start_s == pytest.approx(take.end_s - take.start_s, abs=1.5)

    fetched = read(ada.sitting_folder(journal.id) / first)
    onsets = sorted(each.onset_s for each in fetched.annotations if each.text.startswith("word"))[
        : len(appeared)
    ]
    clock = fetched.samples_uv()[-1] / CLOCK_UV_PER_S + epoch
    errors = [abs(clock[round(at * fetched.sfreq)] - seen) for at, seen in zip(onsets, appeared, strict=True)]
    assert len(errors) == 7
    assert statistics.median(errors) < 0.1


def test_the_picture_protocol_shows_the_users_pictures(tmp_path, broker):
    (folder := tmp_path / "pictures").mkdir()
    for number in range(8):
        Image.new("RGB", (40 + number, 30)).save(folder / f"{number}.png")
    rows = [f"{number},{'5,2' if number < 4 else '2,7'}" for number in range(8)]
    (folder / "ratings.csv").write_text("\n".join(["picture,valence,arousal", *rows]))
    with (
        simulate("cyton", channels=FIVE, speed=4) as amplifier,
        edge_on(amplifier, tmp_path, broker),
        dashboard(broker, tmp_path / "host", "--pictures", folder) as server,
        chromium_page() as page,
    ):
        hurry(page, lead_in_s=0.3)
        start_sitting(page, server, "pictures")
        expect(page.get_by_text("Block 1 of 9")).to_be_visible()
        sitting, now = f"sittings/{server.api('status')['sittings'][0]['id']}", server.api("clock")["now"]
        server.api(f"{sitting}/shown", {"block": 0, "cue": 0, "at": now})
        server.api(f"{sitting}/ended", {"block": 0, "at": now, "complete": True})
        server.api(f"{sitting}/rate", {"block": 0})
        expect(page.get_by_text("Block 2 of 9")).to_be_visible()
        start_block(page)
        picture = page.locator(".stage img")
        expect(picture).to_be_visible()
        assert picture.evaluate("image => image.naturalWidth") in range(40, 44)
        wait_for(lambda: server.api(sitting)["phase"] == "running")
        server.api(f"{sitting}/ended", {"block": 1, "at": server.api("clock")["now"], "complete": True})
        expect(page.get_by_role("group")).to_contain_text(["How pleasant", "How stirred"])
        expect(page.locator(".stage")).to_have_count(0)
