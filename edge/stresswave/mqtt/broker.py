"""Where the broker is and how to log in to it."""

import ssl
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit

from stresswave.errors import InputError

VERSIONS = ("auto", "3.1.1", "5")
PASSWORD_VARIABLE = "STRESSWAVE_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Broker:
    """An MQTT broker: `mqtt://[USER@]HOST[:PORT]`, or `mqtts://...` for TLS.

    Several addresses with commas between them are nodes of one cluster, which share the login. `host` and
    `port` are then those of the first.

    TLS always verifies the broker, against `ca_file` or else the system's authorities. `cert_file` and
    `key_file` are a client certificate. The `version` "auto" tries MQTT 5 and then 3.1.1.
    """

    url: str
    _: KW_ONLY
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | str | None = None
    cert_file: Path | str | None = None
    key_file: Path | str | None = None
    version: str = "auto"

    def __post_init__(self) -> None:
        nodes = _split_all(self.url)
        if len({node.scheme for node in nodes}) > 1:
            raise InputError("The brokers of a cluster must be all mqtt:// or all mqtts://.")
        if {node.username for node in nodes} - {None, nodes[0].username}:
            raise InputError("The brokers of a cluster share one login. Give it with --mqtt-username NAME.")
        if self.version not in VERSIONS:
            raise InputError(f"The MQTT version must be one of {', '.join(VERSIONS)}, got {self.version!r}.")
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise InputError(f"Certificates are given, but {self} is not encrypted. Start it with mqtts://.")
        if self.key_file and not self.cert_file:
            raise InputError("A client key needs its certificate. Add --mqtt-cert FILE.")
        if self.password is not None and self.user is None:
            raise InputError("An MQTT password needs a user name. Add --mqtt-username NAME.")

    def __str__(self) -> str:
        return ",".join(map(_address, _split_all(self.url)))

    @property
    def nodes(self) -> tuple["Broker", ...]:
        """Each address as a broker of its own."""
        return tuple(replace(self, url=_address(node), username=self.user) for node in _split_all(self.url))

    @property
    def host(self) -> str:
        return _split_all(self.url)[0].hostname or ""

    @property
    def port(self) -> int:
        parts = _split_all(self.url)[0]
        return parts.port or _PORTS[parts.scheme]

    @property
    def tls(self) -> bool:
        return _split_all(self.url)[0].scheme == "mqtts"

    @property
    def user(self) -> str | None:
        return self.username or unquote(_split_all(self.url)[0].username or "") or None

    def tls_context(self) -> ssl.SSLContext | None:
        if not self.tls:
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise InputError(
                f"Cannot read the authority {self.ca_file}: {error.strerror}. Give a PEM certificate."
            ) from None
        if self.cert_file:
            try:
                # Without a password, OpenSSL would ask for one on the terminal of an unattended device.
                context.load_cert_chain(self.cert_file, self.key_file, password="")
            except OSError as error:
                raise InputError(
                    f"Cannot use the client certificate {self.cert_file}: {error.strerror}. "
                    "Give a PEM certificate and its own unencrypted key."
                ) from None
        return context


def _address(parts: SplitResult) -> str:
    host = parts.hostname or ""
    return f"{parts.scheme}://{f'[{host}]' if ':' in host else host}:{parts.port or _PORTS[parts.scheme]}"


def _split_all(urls: str) -> list[SplitResult]:
    """An address with no scheme has that of the first."""
    first, *others = urls.split(",")
    head = _split(first, "mqtt")
    return [head, *(_split(url, head.scheme) for url in others)]


def _split(url: str, scheme: str) -> SplitResult:
    """Errors leave out the address, since it may hold a password."""
    text = url.strip() if "://" in url else f"{scheme}://{url.strip()}"
    malformed = InputError(
        "The broker's address must look like mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS, "
        "with commas between several."
    )
    try:
        parts = urlsplit(text)
        valid_port = parts.port != 0
        host = (parts.hostname or "").encode("idna")
    except ValueError:
        raise malformed from None
    if parts.password is not None:
        raise InputError(
            "A password in the broker's address is visible to other users of this computer. "
            f"Use --mqtt-password-file FILE or {PASSWORD_VARIABLE}."
        )
    extra = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _PORTS or not host or b" " in host or not valid_port or extra:
        raise malformed
    return parts
