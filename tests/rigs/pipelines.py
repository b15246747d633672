"""The runtime's pipeline in this process, on a state folder. The signal is simulated."""

from itertools import count

from rigs.eeg import FIVE, noise
from rigs.toy_bundles import toy_bundle
from stresswave.control.model_store import ModelStore
from stresswave.model import model_from_bytes
from stresswave.runtime.baselines import Baselines
from stresswave.runtime.pipeline import Pipeline
from stresswave.stream import SampleBlock, StreamInfo

INFO = StreamInfo(FIVE, 250)
A, B, C = (toy_bundle(weight) for weight in (1, 2, 3))
COUNTERS = (("key", number) for number in count(1))


def started(folder, local=A, info=INFO, *, baseline_s=0, profile=None, hop_s=2.0, **options):
    """Starting again on the same folder is a restart. With no `info`, the amplifier has yet to connect."""
    model, device = local and model_from_bytes(local), folder / "devices" / "pi-1"
    baselines = Baselines(folder, device, profile, baseline_s)
    pipeline = Pipeline(ModelStore(device, model and model.id), model, baselines, hop_s=hop_s, **options)
    if info is not None:
        pipeline.start(info)
    return pipeline


def deploy(pipeline, *bundles, for_wearer=None):
    for data in bundles:
        pipeline.install(data, next(COUNTERS), for_wearer)


def decisions(pipeline, seconds):
    return pipeline.feed(SampleBlock.from_uv(noise(seconds)[: len(pipeline.info.channels)]))


def feed(pipeline, seconds):
    return [(decision.t, decision.model) for decision in decisions(pipeline, seconds)]


def calibrating(pipeline, seconds):
    """How many of the next windows go to a baseline."""
    return sum(decision.state == "calibrating" for decision in decisions(pipeline, seconds))
