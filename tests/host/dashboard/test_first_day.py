"""From an empty home folder to a personal model, on a phone: `stresswave start` and a simulated Cyton."""

import csv
import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from rigs.browser import PHONE, chromium_page, fits_the_screen, hurry, rate, start_block
from rigs.cli import json_lines, stresswave, wait_for
from rigs.eeg import FIVE
from rigs.start import started
from stresswave_host.choices import default_data_dir
from stresswave_host.datasets.manifest import read_manifest
from stresswave_host.simulators import simulate
from stresswave_host.sittings.wearers import Wearer

NAME, NOTE = "<i>Ada</i> =1+1", "<b>A deadline</b>"
# This wearer's EEG moves the other way under stress, so the shipped model is wrong about them.
AT_REST, STRESSED = 1.0, 0.0

# As on plain http, there is no wake lock. Tones and notifications are counted.
PHONE_BROWSER = """
delete Navigator.prototype.wakeLock;
window.alerts = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { alerts.push(this.context.state); start.call(this, at); };
window.Notification = class {
  constructor(title) { alerts.push(title); }
  static requestPermission = async () => "granted";
};
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    for kind in ("STATE", "CONFIG", "DATA"):
        monkeypatch.delenv(f"XDG_{kind}_HOME")
    return home


def see(page, text):
    expect(page.get_by_text(text).first).to_be_visible()
    assert fits_the_screen(page)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).or_(
        page.get_by_role("link", name=name, exact=True)
    ).first.click()


def follow_the_guide(page):
    see(page, "Who is wearing it?")
    page.get_by_label("Your name").fill(NAME)
    press(page, "Continue")
    see(page, "The headset fits")
    press(page, "Continue")
    see(page, "Stress is measured against your own rest")
    press(page, "Take the baseline")
    see(page, "You are live")


def take_the_check(page, level):
    level[0] = AT_REST
    press(page, "Does it work on me?")
    see(page, "cannot keep the screen on")
    press(page, "Start the check")
    for block, title in enumerate(("Rest", "Subtract", "Rest again")):
        see(page, f"Block {block + 1} of 3")
        level[0] = STRESSED if title == "Subtract" else AT_REST
        start_block(page)
        if title == "Subtract":
            see(page, "How was that?")
            level[0] = AT_REST
            rate(page, 8)
    see(page, "The model does not work on you")
    see(page, "It read your rest as stress")
    press(page, "Go to the live view")
    see(page, re.compile(r"Checked: \d+% on "))
    press(page, "Retake the baseline")
    see(page, "Taking a new baseline")
    expect(page.locator(".now")).to_contain_text("Calm")


def record_a_sitting(page, level):
    press(page, "Train your own model")
    see(page, "The headset fits")
    see(page, "cannot keep the screen on")
    page.get_by_label("I agree").check()
    press(page, "Start recording")
    for stressed in (False, False, True, False, True):
        level[0] = STRESSED if stressed else AT_REST
        start_block(page)
        rate(page, 8 if stressed else 2)
    level[0] = AT_REST
    see(page, "The sitting is complete")


def train_and_deploy(page):
    press(page, "Go on to train a model")
    press(page, "Train and compare")
    see(page, "The new model is better")
    expect(page.locator(".cautions")).to_contain_text("simulated")
    shipped, personal = page.locator(".score code").all_inner_texts()
    page.get_by_role("button", name="Deploy to").click()
    see(page, "runs the new model")
    press(page, "Watch it live")
    see(page, "It was trained on this wearer's own sittings")
    return shipped, personal


def have_an_episode(page, level):
    expect(page.locator(".now")).to_contain_text("Calm")
    expect(page.locator(".lasting")).to_have_count(0)
    page.get_by_label("Play a sound").check()
    page.get_by_label("Show a notification").check()
    page.evaluate("alerts.length = 0")
    level[0] = STRESSED
    see(page, "Lasting stress for")
    wait_for(lambda: page.evaluate("alerts"))
    press(page, "Breathe")
    press(page, "1 min")
    see(page, "Breathe in")
    level[0] = AT_REST
    expect(page.locator(".feedback")).to_contain_text("Calm")
    press(page, "Stop")
    assert page.evaluate("alerts") == ["running", "running", "Lasting stress"]
    press(page, "History")
    page.get_by_label("Note on the episode").last.fill(NOTE)
    press(page, "Save")
    see(page, "The note is saved")


def test_guide_check_sitting_model_and_episode_are_all_there_after_a_restart(home):
    # With a baseline taken while tense, the check fails by a margin that no noise can close.
    level = [STRESSED]
    timing = ["--baseline-seconds", 20, "--rest-seconds", 6, "--block-seconds", 6, "--pairs", 2]
    with (
        simulate("cyton", channels=FIVE, speed=10, level=lambda _: level[0]) as amplifier,
        chromium_page(viewport=PHONE, has_touch=True) as page,
    ):
        page.add_init_script(PHONE_BROWSER)
        hurry(page, duration_s=2.5, lead_in_s=0.3)
        with started("--source", amplifier.source, "--channels", ",".join(FIVE), *timing) as server:
            page.goto(server.url)
            follow_the_guide(page)
            take_the_check(page, level)
            record_a_sitting(page, level)
            shipped, personal = train_and_deploy(page)
            have_an_episode(page, level)

        ada = Wearer(default_data_dir(), NAME)
        segments = read_manifest(ada.folder / "manifest.csv")
        assert [each.label for each in segments] == ["calm", "calm", "stress", "calm", "stress"]
        with (ada.folder / "ratings.csv").open() as file:
            assert [row["stress"] for row in csv.DictReader(file)] == list("22828")
        (episodes,) = json_lines(stresswave("history", "episodes", "--json"))
        assert (episodes[-1]["wearer"], episodes[-1]["note"]) == (NAME, NOTE)

        with started() as server:
            page.goto(server.url)
            see(page, "It was trained on this wearer's own sittings")
            expect(page.locator("dl code")).to_have_text(personal)
            device = f"devices/{server.api('devices')[0]['id']}"
            assert [each["verdict"] for each in server.api(f"checks?wearer={quote(NAME)}")["checks"]] == [
                "fails"
            ]
            press(page, "History")
            expect(page.locator(f'.episodes input[value="{NOTE}"]')).to_be_visible()
            press(page, "Live")

            page.get_by_label("Worn by").fill("Ben")
            press(page, "Save")
            see(page, "Not checked")
            expect(page.locator("dl code")).to_have_text(shipped)
            assert (
                "personal model and their saved baseline"
                in server.api(f"{device}/wearer", {"wearer": NAME})["message"]
            )
            press(page, "Roll the model back")
            page.get_by_role("dialog").get_by_role("button", name="Roll back").click()
            see(page, f"back on model {shipped}")

            assert server.api("history/delete", {"wearer": NAME})["device_recordings"] == 1
            assert not ada.folder.exists()
            assert not list(home.rglob("*.bdf"))
            assert NOTE.encode() not in (default_data_dir() / "history.sqlite").read_bytes()
