import random
import subprocess
import sys

import pytest

from stresswave.control import signatures
from stresswave.control.keys import PrivateKey

GROUP_ORDER = 2**252 + 27742317777372353535851937790883648493


def flipped(data, rng):
    bit = rng.randrange(8 * len(data))
    return (int.from_bytes(data) ^ 1 << bit).to_bytes(len(data))


@pytest.mark.parametrize("library", ["as found", None])
def test_only_the_true_signature_passes_with_either_library(library, monkeypatch):
    if library is None:
        monkeypatch.setattr(signatures, "_openssl", lambda: None)
    rng = random.Random(0)
    for _ in range(50):
        key, data = PrivateKey(rng.randbytes(32)), b"\0" + rng.randbytes(rng.randrange(300))
        public, signature = key.public.raw, key.sign(data)
        unreduced = (int.from_bytes(signature[32:], "little") + GROUP_ORDER).to_bytes(32, "little")
        assert signatures.verify(public, signature, data) is True
        assert not signatures.verify(flipped(public, rng), signature, data)
        assert not signatures.verify(public, signature, flipped(data, rng))
        for wrong in (
            flipped(signature, rng),
            signature[:32] + unreduced,
            signature[:-1],
            signature + b"\0",
            b"",
        ):
            assert not signatures.verify(public, wrong, data)


def test_checking_an_order_loads_no_second_openssl():
    key = PrivateKey()
    if signatures.by_pythons_openssl(key.public.raw, b"", b"") is None:
        pytest.skip("this Python's OpenSSL cannot be called")
    script = (
        "import sys; from stresswave.control.keys import PublicKey;"
        f"assert {key.public!r}.verifies({key.sign(b'order')!r}, b'order');"
        "assert 'cryptography' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
