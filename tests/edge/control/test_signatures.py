import random

from stresswave.control.keys import PrivateKey, PublicKey

GROUP_ORDER = 2**252 + 27742317777372353535851937790883648493


def flipped(data, rng):
    bit = rng.randrange(8 * len(data))
    return (int.from_bytes(data) ^ 1 << bit).to_bytes(len(data))


def test_only_the_true_signature_passes():
    rng = random.Random(0)
    for _ in range(50):
        key, data = PrivateKey(rng.randbytes(32)), b"\0" + rng.randbytes(rng.randrange(300))
        public, signature = key.public.raw, key.sign(data)
        unreduced = (int.from_bytes(signature[32:], "little") + GROUP_ORDER).to_bytes(32, "little")
        assert PublicKey(public).verifies(signature, data) is True
        assert not PublicKey(flipped(public, rng)).verifies(signature, data)
        assert not PublicKey(public).verifies(signature, flipped(data, rng))
        for wrong in (
            flipped(signature, rng),
            signature[:32] + unreduced,
            signature[:-1],
            signature + b"\0",
            b"",
        ):
            assert not PublicKey(public).verifies(wrong, data)
