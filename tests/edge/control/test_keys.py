import pytest

from stresswave.cli.main import main
from stresswave.control.keys import (
    PrivateKey,
    TrustedKeys,
    default_private_key_path,
    load_private_key,
    load_public_key,
)
from stresswave.errors import InputError


def test_keys_creates_a_private_pair_once_and_this_computer_trusts_it(capsys):
    assert TrustedKeys().read() == {}
    assert main(["keys"]) == 0
    key = load_private_key()
    assert default_private_key_path().stat().st_mode & 0o777 == 0o600
    assert main(["keys"]) == 0
    assert load_private_key() == key
    assert list(TrustedKeys().read()) == [key.public.id]
    assert default_private_key_path().read_text().split()[1] not in capsys.readouterr().out


def test_trusting_and_revoking_take_effect_at_once(tmp_path, capsys):
    key, trusted = PrivateKey(), TrustedKeys()
    key.save(tmp_path / "signing.key")
    assert main(["keys", "--trust", str(tmp_path / "signing.key")]) == 2
    assert "is a private key" in capsys.readouterr().err
    assert main(["keys", "--trust", str(tmp_path / "signing.pub")]) == 0
    assert list(trusted.read()) == [key.public.id]
    assert main(["keys", "--revoke", "../x"]) == 2
    assert main(["keys", "--revoke", key.public.id]) == 0
    assert trusted.read() == {}


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_a_key_of_format_1_opens_however_it_was_saved(tmp_path, encoding):
    line = "stresswave-public-key-1 A6EHv/POEL4dcN0Y50vAmWfk1jCbpQ1fHdyGZBJVMbg=\r\n"
    (tmp_path / "key.pub").write_bytes(line.encode(encoding))
    assert load_public_key(tmp_path / "key.pub") == PrivateKey(bytes(range(32))).public


@pytest.mark.parametrize(
    ("text", "words"),
    [("stresswave-public-key-2 x", "newer"), ("stresswave-public-key-1 AAAA", "damaged"), ("", "damaged")],
)
def test_a_bad_key_file_is_refused(tmp_path, text, words):
    (tmp_path / "key.pub").write_text(text)
    with pytest.raises(InputError, match=words):
        TrustedKeys([tmp_path / "key.pub"])
    assert TrustedKeys([tmp_path]).read() == {}
