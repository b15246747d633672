import json
import re

import jinja2
import pytest

from stresswave.mqtt.home_assistant import discovery

CONFIG = json.loads(discovery("pi-1").payload)


def shown(state):
    """What each entity on the `state` topic makes of a message. Home Assistant's templates are Jinja."""
    return [
        jinja2.Template(entity["value_template"], undefined=jinja2.StrictUndefined).render(value_json=state)
        for entity in CONFIG["components"].values()
        if entity["state_topic"] == "stresswave/pi-1/state"
    ]


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ({"state": "stress", "p_stress": 0.874, "episode": 1}, ["stress", "87.0", "ON"]),
        ({"state": "stress", "p_stress": 0.874}, ["stress", "87.0", "OFF"]),
        ({"state": "calm", "p_stress": 0.0}, ["calm", "0.0", "OFF"]),
        ({"state": "uncertain", "p_stress": 0.5, "episode": 2}, ["uncertain", "50.0", "ON"]),
        ({"state": "uncertain", "p_stress": 0.5, "model": None}, ["uncertain", "None", "OFF"]),
        ({"state": "uncertain", "p_stress": 0.97}, ["uncertain", "None", "OFF"]),
        ({"state": "no_signal", "p_stress": None}, ["no_signal", "None", "OFF"]),
        ({"state": "stress", "p_stress": 0.9, "episode": 1, "backlog": True}, ["None", "None", ""]),
    ],
)
def test_entities_follow_live_states_and_never_backlog(state, expected):
    assert shown({"model": "5d41402a"} | state) == expected


@pytest.mark.parametrize(("left_s", "expected"), [(41.6, "42"), (None, "0")])
def test_the_baseline_counts_down_to_zero(left_s, expected):
    template = jinja2.Template(CONFIG["components"]["baseline"]["value_template"])
    assert template.render(value_json={"baseline_left_s": left_s}) == expected


def test_the_message_keeps_the_rules_of_device_discovery():
    message = discovery("pi-1")
    assert re.fullmatch(r"homeassistant/device/[\w-]+/[\w-]+/config", message.topic)
    assert message.retain
    assert CONFIG["device"]["identifiers"]
    assert CONFIG["origin"]["name"]
    entities = CONFIG["components"].values()
    assert len({entity["unique_id"] for entity in entities}) == len(entities)
    for entity in entities:
        assert entity["platform"] in ("sensor", "binary_sensor")
        if "options" in entity:
            assert entity["device_class"] == "enum"
            assert not {"unit_of_measurement", "state_class"} & set(entity)
