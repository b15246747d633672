"""InteraXon's Muse headbands: 2016, 2, S, and experimentally the S Athena."""

import logging
import threading
import time
from functools import partial

from stresswave.sources.core.driver import Connection, Driver, Inputs, Options, named_inputs
from stresswave.sources.muse.athena_decoder import SENSORS, AthenaDecoder
from stresswave.sources.muse.decoder import (
    CONTROL,
    EEG,
    INFRARED,
    SFREQ,
    SITES,
    TELEMETRY,
    MuseDecoder,
    command,
)
from stresswave.sources.transports.ble import BleLink, Target
from stresswave.stream import StreamInfo

KEEP_ALIVE_S = 8.0
"""Headbands that hear nothing are reported to hang up after about ten minutes."""

_ATHENA_START = ("v6", "s", "h", "p1041", "s", "dc001", "dc001", "L1", "s")
_log = logging.getLogger(__name__)


def driver(address: str, options: Options) -> Driver:
    target = Target("muse", address, "the Muse")
    return Driver("the Muse", partial(_connect, target, named_inputs(options.channels, SITES, "A Muse")))


def _connect(target: Target, inputs: Inputs, stop: threading.Event) -> Connection:
    with target.open(stop) as link:
        decoder: AthenaDecoder | MuseDecoder
        if link.has(SENSORS[0]) and not link.has(EEG[0]):
            _log.info("%s is a Muse S Athena. Support for it is experimental.", link.name)
            decoder, model = AthenaDecoder(), "Muse S Athena"
            wanted, start = list(filter(link.has, SENSORS)), list(_ATHENA_START)
        else:
            decoder, (model, preset) = MuseDecoder(), _model_and_preset(link)
            wanted, start = [*EEG, *filter(link.has, (TELEMETRY, INFRARED))], ["h", preset, "s", "d"]
        link.farewell = (CONTROL, command("h"))
        for uuid in (CONTROL, *wanted):
            link.subscribe(uuid)
        heard: list[tuple[str, bytes]] = []
        for text in start:
            link.write(CONTROL, command(text))
            heard += link.receive()
            if text.startswith("p"):  # Samples until now are the end of an earlier stream.
                heard = [notification for notification in heard if notification[0] == CONTROL]
        yield [StreamInfo(inputs.names, SFREQ, model), *inputs.take(decoder.feed(heard))]
        spoke_at = time.monotonic()
        while True:
            yield inputs.take(decoder.feed(link.receive()))
            if time.monotonic() - spoke_at >= KEEP_ALIVE_S:
                link.write(CONTROL, command("k"))
                spoke_at = time.monotonic()


def _model_and_preset(link: BleLink) -> tuple[str, str]:
    """The preset with four electrodes, and with the pulse sensor where there is one."""
    if not link.has(INFRARED):
        return "Muse 2016", "p21"
    return ("Muse S", "p61") if link.name.lower().startswith("muses") else ("Muse 2", "p51")
