"""The live and history views in Chromium, fed with made-up messages through Mosquitto."""

import csv
import json
import time

from playwright.sync_api import expect

from rigs.broker import Mosquitto, Subscriber
from rigs.browser import PHONE, chromium_page, fits_the_screen
from rigs.dashboard import dashboard, health_message, heard, state_message
from stresswave_host.history.store import History

MARKUP = "<img src=x id=injected>"
NAME = f'=HYPERLINK("x"){MARKUP}'


def test_strange_messages_and_names_stay_text_on_a_phone(tmp_path):
    history = History(tmp_path)
    history.set_wearer("pi-1", NAME, 0)
    history.add(heard(["stress"] * 90, time.time() - 2 * 86_400))
    with (
        Mosquitto(tmp_path) as broker,
        Subscriber(broker, "none") as sender,
        dashboard(broker, tmp_path) as server,
        chromium_page(viewport=PHONE) as page,
    ):
        page.goto(server.url)
        expect(page.get_by_text("No devices yet")).to_be_visible()
        expect(page.locator("#broker")).to_have_text("Connected")
        for payload in (
            b"{",
            b"\xff",
            b"[]",
            json.dumps(state_message(p_stress=7)),
            json.dumps({"schema": 1}),
        ):
            sender.publish("stresswave/pi-1/state", payload)
        sender.publish(f"stresswave/{MARKUP}/status", "online")
        for number in range(2, 41):
            sender.publish(f"stresswave/spare-{number}/status", "offline")
        health = health_message(model=MARKUP, source=MARKUP, version=MARKUP, battery_percent=9)
        sender.publish("stresswave/pi-1/health", json.dumps(health))
        odd = {
            "detail": MARKUP * 30,
            "model": MARKUP,
            "quality": {MARKUP: MARKUP, "constructor": "x", "Fp1": "flat"},
            "heart": "loose",
        }
        sequence = iter(range(100, 1000))

        def keep_alive():
            message = state_message(seq=next(sequence), state="poor_signal", **odd)
            sender.publish("stresswave/pi-1/state", json.dumps(message))

        keep_alive()
        card = page.locator(".card", has_text="pi-1")
        for text in ("Poor signal", NAME, "9%, low"):
            expect(card).to_contain_text(text)
        expect(page.get_by_text("5 malformed messages ignored")).to_be_visible()
        expect(page.get_by_role("button", name="Show more (4 left)")).to_be_visible()
        assert fits_the_screen(page)
        page.get_by_role("button", name="Offline 39").click()
        page.get_by_role("searchbox").fill("spare-40")
        expect(page.locator(".card")).to_have_count(1)
        expect(page.locator(".card")).to_contain_text("Offline")

        keep_alive()
        page.goto(f"{server.url}#/device/pi-1")
        expect(page.locator(".electrodes li.fault")).to_contain_text(
            [MARKUP, "constructor", "check its lead", "Heart sensor Off the skin"]
        )
        expect(page.get_by_text("--share traces")).to_be_visible()
        expect(page.locator("dl")).to_contain_text("9%, low")
        assert fits_the_screen(page)
        assert page.locator("#injected").count() == 0
        for state, n_shown in (("stress", 1), ("uncertain", 0)):
            message = state_message(seq=next(sequence), state=state, p_stress=0.97)
            sender.publish("stresswave/pi-1/state", json.dumps(message))
            expect(page.locator(".now")).to_contain_text(state.title())
            expect(page.locator(".now").get_by_text("97%")).to_have_count(n_shown)
        broker.kill()
        expect(page.locator(".now")).to_contain_text("Unknown")
        expect(page.get_by_role("alert")).to_contain_text("broker")

        page.get_by_role("navigation").get_by_text("History").click()
        page.get_by_label("Whose history").select_option(label=NAME)
        expect(page.get_by_role("button", name="Delete this wearer's data")).to_be_visible()
        page.locator(".month a[aria-label*=Stress]").first.click()
        expect(page.locator(".band .is-stress")).to_be_visible()
        assert fits_the_screen(page)
        with page.expect_download() as download:
            page.get_by_text("Export all days").click()
        with open(download.value.path(), encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        assert {row["wearer"] for row in rows} == {f"'{NAME}"}
        assert [row["state"] for row in rows] == ["stress"] * 90 + ["poor_signal"] * 2 + [
            "stress",
            "uncertain",
        ]

        page.get_by_role("button", name="Delete this wearer's data").click()
        expect(page.get_by_role("dialog")).to_contain_text(NAME)
        assert page.locator("#injected").count() == 0
        page.get_by_role("dialog").get_by_role("button", name="Delete").click()
        expect(page.get_by_text("Deleted 94 states")).to_be_visible()
        assert history.wearers() == []
        server.process.terminate()
        assert server.process.wait() == 0
        expect(page.get_by_role("alert")).to_contain_text("The dashboard does not answer")
