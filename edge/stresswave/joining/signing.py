"""The key with which this computer signs models and commands."""

from pathlib import Path

from stresswave.control.keys import PrivateKey, PublicKey, default_private_key_path, load_private_key
from stresswave.joining.sudo import give_to_user


def own_key(path: Path | None = None) -> PublicKey:
    """Makes the pair if there is none. Its public half is saved beside it, where a monitor here trusts it."""
    path = path or default_private_key_path()
    if not path.exists():
        PrivateKey().save(path)
    public = load_private_key(path).public
    public.save(path.with_suffix(".pub"))
    give_to_user([path, path.with_suffix(".pub")])
    return public
