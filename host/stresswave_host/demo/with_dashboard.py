"""The demo that stays up, with the dashboard."""

from rich.console import Console

from stresswave.client import Broker
from stresswave.control.keys import PrivateKey
from stresswave.sources.simulated.synthetic import stress_level
from stresswave_host.dashboard.api import Parts
from stresswave_host.dashboard.jobs import Jobs
from stresswave_host.dashboard.opening import open_in_browser
from stresswave_host.dashboard.server import serve
from stresswave_host.dashboard.settings import Settings
from stresswave_host.demo.chain import DEVICE, Chain
from stresswave_host.demo.in_terminal import introduce
from stresswave_host.demo.playback import SYNTHETIC_BASELINE_S, SYNTHETIC_PHASE_S
from stresswave_host.launch.station import PAGE_SHARES
from stresswave_host.sittings.blocks import RUNNING
from stresswave_host.sittings.plan import STRESS, Timing

_TIMING = Timing(rest_s=20.0, block_s=15.0, pairs=2)


class DashboardDemo:
    def __init__(self) -> None:
        self._jobs: Jobs | None = None

    def level(self, t: float) -> float:
        """The simulated wearer takes turns at calm and stress, but in a sitting does as the blocks say."""
        for sitting in self._jobs.active() if self._jobs else []:
            return float(sitting.phase == RUNNING and sitting.plan[sitting.position].label == STRESS)
        return stress_level(t, SYNTHETIC_BASELINE_S + SYNTHETIC_PHASE_S / 2, SYNTHETIC_PHASE_S)

    def show(self, chain: Chain, port: int, *, browser: bool) -> None:
        """Until Ctrl+C."""
        console = Console(stderr=True, highlight=False, soft_wrap=True)
        PrivateKey().save(key := chain.folder / "signing.key")
        settings = Settings(
            Broker(chain.broker_url),
            chain.folder / "host",
            port=port,
            key=key,
            timing=_TIMING,
            save_at_exit_s=0,
        )

        def announce(address: str, parts: Parts) -> None:
            self._jobs, page = parts.jobs, f"{address}#/device/{DEVICE}"
            introduce(chain, console)
            console.print("\nThe dashboard is up. Ctrl+C stops the demo, and deletes what it recorded.")
            print(page, flush=True)
            if browser:
                open_in_browser(page)

        with chain.edge(["--share", ",".join(PAGE_SHARES)]):
            serve(settings, announce)
