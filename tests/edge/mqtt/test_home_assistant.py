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
        ({"state": "stress", "p_stress": 0.874}, ["stress", "87.0", "ON"]),
        ({"state": "calm", "p_stress": 0.0}, ["calm", "0.0", "OFF"]),
        ({"state": "uncertain", "p_stress": 0.5}, ["uncertain", "50.0", "None"]),
        ({"state": "no_signal", "p_stress": None}, ["no_signal", "None", "None"]),
        ({"state": "stress", "p_stress": 0.9, "backlog": True, "age_s": 60}, ["None"] * 3),
    ],
)
def test_entities_follow_live_states_and_never_backlog(state, expected):
    assert shown(state) == expected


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
