"""Checks Ed25519 signatures with the OpenSSL that Python has already loaded for hashes and TLS.

`cryptography` brings a second OpenSSL, which adds 7 MB to a monitor that takes about 50. It does the check
only where Python's own cannot be called: on Windows, or where it is linked statically.
"""

import ctypes
import importlib
from contextlib import ExitStack
from ctypes import c_char_p, c_int, c_size_t, c_void_p
from functools import cache

_NID_ED25519 = 1087
_PROTOTYPES = {
    "EVP_PKEY_new_raw_public_key": (c_void_p, [c_int, c_void_p, c_char_p, c_size_t]),
    "EVP_PKEY_free": (None, [c_void_p]),
    "EVP_MD_CTX_new": (c_void_p, []),
    "EVP_MD_CTX_free": (None, [c_void_p]),
    "EVP_DigestVerifyInit": (c_int, [c_void_p] * 5),
    "EVP_DigestVerify": (c_int, [c_void_p, c_char_p, c_size_t, c_char_p, c_size_t]),
    "ERR_clear_error": (None, []),
}


def verify(public_key: bytes, signature: bytes, data: bytes) -> bool:
    verdict = by_pythons_openssl(public_key, signature, data)
    return by_cryptography(public_key, signature, data) if verdict is None else verdict


def by_pythons_openssl(public_key: bytes, signature: bytes, data: bytes) -> bool | None:
    """None if that library is out of reach, or has no Ed25519."""
    if (openssl := _openssl()) is None:
        return None
    with ExitStack() as stack:
        stack.callback(openssl.ERR_clear_error)
        key = openssl.EVP_PKEY_new_raw_public_key(_NID_ED25519, None, public_key, len(public_key))
        stack.callback(openssl.EVP_PKEY_free, key)
        context = openssl.EVP_MD_CTX_new()
        stack.callback(openssl.EVP_MD_CTX_free, context)
        if not (key and context and openssl.EVP_DigestVerifyInit(context, None, None, None, key) == 1):
            return None
        result: int = openssl.EVP_DigestVerify(context, signature, len(signature), data, len(data))
    return result == 1


def by_cryptography(public_key: bytes, signature: bytes, data: bytes) -> bool:
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        Ed25519PublicKey.from_public_bytes(public_key).verify(signature, data)
    except InvalidSignature:
        return False
    return True


@cache
def _openssl() -> ctypes.CDLL | None:
    try:
        # A look-up in an extension module also searches the libraries that it is linked to.
        library = ctypes.CDLL(importlib.import_module("_hashlib").__file__)
        for name, (result, arguments) in _PROTOTYPES.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except (ImportError, AttributeError, OSError):
        return None
    return library
