"""Mosquitto with logins and TLS: from the shipped files, or as `stresswave broker setup` makes it."""

import shutil
import subprocess

from rigs import needs
from rigs.broker import Mosquitto
from rigs.certificates import Authority
from rigs.cli import free_port, wait_for
from stresswave.cli.main import main

SHIPPED = needs.ROOT / "hardware" / "mosquitto"
USERS = ("pi-1", "pi-2", "operator", "viewer", "homeassistant")


def password(user):
    return f"sécret of {user}"


class SecuredMosquitto(Mosquitto):
    """`url` is the plain listener and `tls_url` the encrypted one, whose certificate `authority` signed."""

    def __init__(self, folder, *, client_certificates=False):
        for name in ("certs", "ca_certificates"):
            (folder / name).mkdir()
        self.authority = Authority(folder / "ca_certificates")
        for path in self.authority.issue("broker", "127.0.0.1"):
            shutil.copy(path, folder / "certs")
        shutil.copy(SHIPPED / "stresswave.acl", folder)
        passwords = folder / "stresswave.passwords"
        passwords.write_text("".join(f"{user}:{password(user)}\n" for user in USERS), encoding="utf-8")
        passwords.chmod(0o600)
        subprocess.run([needs.program("mosquitto_passwd", "mosquitto"), "-U", passwords], check=True)

        self.tls_port = free_port()
        self.tls_url = f"mqtts://127.0.0.1:{self.tls_port}"
        config = (SHIPPED / "stresswave.conf").read_text().replace("/etc/mosquitto", str(folder))
        config = config.replace("listener 1883 ", "listener {port} ")
        config = config.replace("listener 8883", f"listener {self.tls_port} 127.0.0.1")
        if client_certificates:
            for setting in ("cafile", "require_certificate", "use_identity_as_username"):
                config = config.replace(f"#{setting}", setting)
        super().__init__(folder, config=f"persistence_location {folder}/\n{config}")


class SetUpMosquitto(Mosquitto):
    """Runs the folder that `stresswave broker setup` wrote. Without `port`, it sets one up first."""

    def __init__(self, folder, port=None):
        self.program, self.process = needs.program("mosquitto"), None
        self.folder, self.log, self.port = folder, folder.with_suffix(".log"), port or free_port()
        if port is None:
            self.command("setup", "--listen", "127.0.0.1", "--port", self.port)

    def command(self, *words):
        assert main(["broker", *map(str, words), "--dir", str(self.folder)]) == 0

    def invite(self, role, name):
        """Returns the joining file, once a running broker has read its users again."""
        reloads = self._reloads()
        self.command("invite", role, name, "--out", path := self.folder.with_name(f"{name}.join"))
        if self.process is not None:
            wait_for(lambda: self._reloads() > reloads)
        return path

    def _reloads(self):
        return self.log.read_text().count("Reloading config") if self.log.exists() else 0
