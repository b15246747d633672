"""Where a Mosquitto's files go, and how it is told of a change: the system's own, or one in a folder."""

import getpass
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from stresswave.errors import InputError, StresswaveError
from stresswave.files import shipped_dir

SYSTEM_DIR = Path("/etc/mosquitto")

_HEADING = "# `stresswave broker setup` writes this anew each time."
_SBIN = "/usr/sbin:/usr/local/sbin:/opt/homebrew/sbin"
_TUNING = ("persisten", "autosave_", "set_tcp_nodelay", "max_")
_ACCESS = re.compile(
    r"^\s*(listener|port|allow_anonymous|password_file|acl_file|(auth_)?plugin)\s", re.MULTILINE
)


def tuning() -> list[str]:
    """The lines of the shipped configuration that suit every Mosquitto of ours."""
    shipped = (shipped_dir("hardware") / "mosquitto" / "stresswave.conf").read_text().splitlines()
    return [line for line in shipped if line.startswith(_TUNING)]


@dataclass(frozen=True)
class Mosquitto:
    """`folder` holds the certificates and users. `account` is the one that the system's Mosquitto runs as."""

    folder: Path
    settings: Path
    pid_file: Path
    account: str | None = None

    @classmethod
    def of_system(cls) -> "Mosquitto":
        settings, pid_file = SYSTEM_DIR / "conf.d" / "stresswave.conf", Path("/run/mosquitto/mosquitto.pid")
        return cls(SYSTEM_DIR / "stresswave", settings, pid_file, "mosquitto")

    @classmethod
    def in_folder(cls, folder: Path) -> "Mosquitto":
        if not str(folder := folder.absolute()).isprintable():
            raise InputError("Mosquitto cannot use that folder's name. Give --dir a plainer one.")
        return cls(folder, folder / "mosquitto.conf", folder / "mosquitto.pid")

    def check_usable(self) -> None:
        if self.account is None:
            return
        if not self.settings.parent.is_dir():
            raise StresswaveError(
                "Mosquitto is not installed: sudo apt install mosquitto. Or give --dir DIR."
            )
        if os.geteuid() != 0:
            raise StresswaveError(
                f"This needs root: sudo {sys.executable} -m stresswave broker ... Or give --dir DIR."
            )

    def check_not_in_other_use(self) -> None:
        """Mosquitto has one list of users, so ours would shut out those of another set-up."""
        files = [self.settings]
        if self.account:
            files += [SYSTEM_DIR / "mosquitto.conf", *sorted(self.settings.parent.glob("*.conf"))]
        for path in filter(Path.is_file, files):
            text = path.read_text(errors="replace")
            if not text.startswith(_HEADING) and (path == self.settings or _ACCESS.search(text)):
                raise InputError(
                    f"{path} sets up Mosquitto already, and its users would be shut out. "
                    "Move that file away, or set up a second broker with --dir DIR and --port."
                )

    def settings_text(self, port: int, listen: str | None) -> str:
        lines = [_HEADING, *tuning()]
        if self.account is None:
            lines += [f"persistence_location {self.folder}/", f"pid_file {self.pid_file}"]
            lines += [f"user {getpass.getuser()}"]
        lines += ["allow_anonymous false", f"password_file {self.folder / 'passwords'}"]
        lines += [f"acl_file {self.folder / 'acl'}", f"listener {port} {listen or ''}".strip()]
        lines += [f"certfile {self.folder / 'broker.crt'}", f"keyfile {self.folder / 'broker.key'}"]
        return "\n".join([*lines, ""])

    def let_read(self, path: Path) -> None:
        if self.account:
            shutil.chown(path, group=self.account)
            path.chmod(0o750 if path.is_dir() else 0o640)

    def restart(self) -> str | None:
        """Returns what the user must do, if it cannot be done from here."""
        if self._under_systemd():
            _systemctl("restart")
            return None
        settings = SYSTEM_DIR / "mosquitto.conf" if self.account else self.settings
        # Packages put it in an `sbin` folder, which an ordinary user's PATH leaves out.
        off_path = None if shutil.which("mosquitto") else shutil.which("mosquitto", path=_SBIN)
        return f"Start Mosquitto, or restart it: {off_path or 'mosquitto'} -c {shlex.quote(str(settings))}"

    def reload(self) -> str | None:
        """Mosquitto reads its users again, and drops those that are gone. Returns as `restart` does."""
        if self._under_systemd():
            _systemctl("reload-or-restart")
            return None
        with suppress(OSError, ValueError):
            if _is_mosquitto(pid := int(self.pid_file.read_text())):
                os.kill(pid, signal.SIGHUP)
                return None
        return "No running Mosquitto was found. The change holds from its next start."

    def _under_systemd(self) -> bool:
        return self.account is not None and Path("/run/systemd/system").is_dir()


def _is_mosquitto(pid: int) -> bool:
    """After a crash, the number in the file may have gone to another program."""
    if sys.platform == "linux":
        return Path(f"/proc/{pid}/comm").read_text().strip() == "mosquitto"
    listed = subprocess.run(
        ["ps", "-o", "comm=", "-p", str(pid)], capture_output=True, text=True, check=False
    )
    return listed.stdout.strip().endswith("mosquitto")


def _systemctl(action: str) -> None:
    if subprocess.run(["systemctl", action, "mosquitto"], capture_output=True, check=False).returncode:
        raise StresswaveError(
            f"The files are written, but Mosquitto did not {action}. See `journalctl -u mosquitto`."
        )
