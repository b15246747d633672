"""How a dashboard is set up."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from ssl import SSLContext

from stresswave.client import Broker
from stresswave_host.choices import KEEP_DAYS, PAGE_HOST, PAGE_PORT
from stresswave_host.sittings.pictures import Picture
from stresswave_host.sittings.plan import Timing


@dataclass(frozen=True)
class Settings:
    """`key` is the signing key's file, or None for the usual one.

    `save_at_exit_s` is how long a sitting in progress may take to be fetched when the server stops.
    """

    broker: Broker
    data_dir: Path
    host: str = PAGE_HOST
    port: int = PAGE_PORT
    token: str | None = field(default=None, repr=False)
    tls: SSLContext | None = None
    key: Path | None = None
    keep_days: float = KEEP_DAYS
    timing: Timing = field(default_factory=Timing)
    save_at_exit_s: float = 30.0
    pictures: Sequence[Picture] = ()
