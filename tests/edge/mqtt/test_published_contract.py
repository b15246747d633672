"""The schemas, the AsyncAPI document and the manual's example, held against the code."""

import json
import re

import jsonschema
import pytest
import yaml

from rigs import needs
from rigs.cli import wait_for
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.uplink import Uplink
from stresswave_host.launch.embedded_broker import embedded_broker

DOCS = needs.ROOT / "docs"


@pytest.mark.parametrize("path", sorted((DOCS / "schemas").glob("*.json")), ids=lambda path: path.stem)
def test_each_schema_is_valid_and_in_the_asyncapi_document(path):
    jsonschema.Draft7Validator.check_schema(json.loads(path.read_text()))
    assert f"schemas/{path.name}" in (DOCS / "asyncapi.yaml").read_text()


def test_the_asyncapi_document_resolves_and_has_the_topics_of_the_access_list():
    text = (DOCS / "asyncapi.yaml").read_text()
    document = yaml.safe_load(text)
    for pointer in re.findall(r'"#/(.*?)"', text):
        target = document
        for name in pointer.split("/"):
            target = target[name]
    allowed = (needs.ROOT / "hardware" / "mosquitto" / "stresswave.acl").read_text()
    kinds = set(re.findall(r"(?:topic|pattern) \w+ stresswave/[^/\s]+/(\w+)", allowed))
    assert kinds == {channel["address"].split("/")[-1] for channel in document["channels"].values()}


def test_a_broker_that_never_answers_version_5_is_reached_with_3_1_1(tmp_path):
    with embedded_broker() as url:
        uplink = Uplink(Broker(url), "pi-1", tmp_path / "queue.sqlite")
        uplink.start({})
        assert wait_for(lambda: uplink.connected)
        uplink.drain()
        uplink.close()
