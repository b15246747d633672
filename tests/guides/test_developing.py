"""The example of docs/developing.md, as it is written there."""

import os
import re
import sys
from contextlib import closing

import pytest

from rigs import needs
from stresswave import sources
from stresswave.source_kinds import KINDS, Kind
from stresswave.stream import SampleBlock, StreamInfo


@pytest.fixture
def port(tmp_path, monkeypatch):
    """Adds the example's driver and line, and yields the amplifier's end of a port and the port's path."""
    page = (needs.ROOT / "docs" / "developing.md").read_text()
    (tmp_path / "acme").mkdir()
    (tmp_path / "acme" / "driver.py").write_text(re.search(r"```python\n(.*?)```", page, re.S)[1])
    monkeypatch.setattr(sources, "__path__", [*sources.__path__, str(tmp_path)])
    line = re.search(r'`("acme": .*?)`', page)[1]
    monkeypatch.setitem(KINDS, "acme", eval(f"{{{line}}}", {"Kind": Kind})["acme"])
    amplifier, other_end = os.openpty()
    yield amplifier, os.ttyname(other_end)
    os.close(amplifier)
    os.close(other_end)
    for name in ("acme", "acme.driver"):
        sys.modules.pop(f"stresswave.sources.{name}", None)


def test_the_example_amplifier_gives_named_microvolts(port):
    amplifier, path = port
    with closing(sources.open_source(f"acme:{path}", channels=["Fp2"], retry=False).events()) as events:
        assert next(events) == StreamInfo(("Fp2",), 250, "Acme")
        os.write(amplifier, bytes([0, 1, 127, 128, 255]))
        samples_uv = []
        while len(samples_uv) < 5:
            if isinstance(event := next(events), SampleBlock):
                samples_uv += event.samples_uv[0].tolist()
    assert samples_uv == [0, 2, 254, -256, -2]
