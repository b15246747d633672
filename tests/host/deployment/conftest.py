import pytest

from rigs.broker import Mosquitto
from stresswave.control.keys import PrivateKey, default_private_key_path
from stresswave_host.deployment import Fleet


@pytest.fixture
def key():
    """The default key, which a device on this computer trusts."""
    (key := PrivateKey()).save(default_private_key_path())
    return key


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def fleet(broker, key):
    with Fleet(broker.url) as fleet:
        yield fleet
