"""The broker's own certificate authority, and the certificate that it signs.

Python 3.13 demands key identifiers, and an authority with critical constraints and a key usage.
"""

import ipaddress
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

_VALID_FROM = datetime(2000, 1, 1, tzinfo=UTC)
"""A Pi has no battery clock, and must connect while its date is still behind."""
_LIFETIME = timedelta(days=20 * 365)
_USAGES = (
    "digital_signature content_commitment key_encipherment data_encipherment key_agreement key_cert_sign "
    "crl_sign encipher_only decipher_only"
)


@dataclass(frozen=True)
class Certified:
    """Both are PEM."""

    certificate: bytes
    key: bytes


def new_authority() -> Certified:
    key = ec.generate_private_key(ec.SECP256R1())
    name = _name("Stresswave authority")
    constraints = [x509.BasicConstraints(ca=True, path_length=0), _usage("key_cert_sign", "crl_sign")]
    return _sign(name, key, name, key, critical=constraints, others=[])


def broker_certificate(authority: Certified, addresses: Sequence[str]) -> Certified:
    """Raises ValueError if `authority` is damaged."""
    issuer = x509.load_pem_x509_certificate(authority.certificate)
    issuer_key = serialization.load_pem_private_key(authority.key, None)
    if not isinstance(issuer_key, ec.EllipticCurvePrivateKey):
        raise ValueError("not the authority's key")
    # A number is listed as a name too: the board's mbedTLS may compare it as text.
    names: list[x509.GeneralName] = [x509.DNSName(address) for address in addresses if ":" not in address]
    for address in addresses:
        with suppress(ValueError):
            names.append(x509.IPAddress(ipaddress.ip_address(address)))
    return _sign(
        _name("Stresswave broker"),
        ec.generate_private_key(ec.SECP256R1()),
        issuer.subject,
        issuer_key,
        critical=[x509.BasicConstraints(ca=False, path_length=None), _usage("digital_signature")],
        others=[x509.SubjectAlternativeName(names), x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])],
    )


def _sign(
    subject: x509.Name,
    key: ec.EllipticCurvePrivateKey,
    issuer: x509.Name,
    issuer_key: ec.EllipticCurvePrivateKey,
    *,
    critical: Sequence[x509.ExtensionType],
    others: Sequence[x509.ExtensionType],
) -> Certified:
    builder = x509.CertificateBuilder(
        issuer_name=issuer,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=_VALID_FROM,
        not_valid_after=max(datetime.now(UTC), _VALID_FROM + _LIFETIME) + _LIFETIME,
    )
    identifiers = [
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key()),
    ]
    for extension in [*critical, *others, *identifiers]:
        builder = builder.add_extension(extension, critical=extension in critical)
    pem = serialization.Encoding.PEM
    return Certified(
        builder.sign(issuer_key, hashes.SHA256()).public_bytes(pem),
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()),
    )


def _name(text: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text)])


def _usage(*allowed: str) -> x509.KeyUsage:
    return x509.KeyUsage(**{name: name in allowed for name in _USAGES.split()})
