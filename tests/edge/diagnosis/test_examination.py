import argparse
from dataclasses import replace

from stresswave.diagnosis.examination import examine
from stresswave.runtime.options import with_settings
from stresswave.sources import Source


def test_doctor_passes_on_what_the_source_noticed(monkeypatch):
    status = Source.status
    monkeypatch.setattr(Source, "status", lambda source: replace(status(source), notice="Add --unit V."))
    finding = next(examine(with_settings(argparse.Namespace(config=None, source="simulated", speed=0))))
    assert (finding.check, finding.outcome) == ("amplifier", "warning")
    assert finding.message.endswith("Add --unit V.")
