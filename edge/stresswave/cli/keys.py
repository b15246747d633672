"""`stresswave keys`."""

import argparse
import os
from pathlib import Path

from stresswave.control.keys import (
    PublicKey,
    TrustedKeys,
    default_key_dir,
    default_private_key_path,
    load_public_key,
)
from stresswave.errors import InputError
from stresswave.joining.signing import own_key

_SERVICE_DIR = "/etc/stresswave"


def run(args: argparse.Namespace) -> int:
    folder = args.dir or default_key_dir()
    if args.trust is not None:
        key = load_public_key(args.trust)
        key.save(folder / f"{key.id}.pub")
        print(f"Key {key.id} is trusted, in {folder}. Its holder can deploy models and send commands.")
    elif args.revoke is not None:
        _revoke(folder, args.revoke)
    elif args.list:
        lines = [f"{key.id}  {path}" for path, key in _trusted(folder).items()]
        print("\n".join(lines) or f"No key is trusted in {folder}, so remote control is off.")
    else:
        _create(folder / default_private_key_path().name)
    if (args.trust or args.revoke) and args.dir is None and os.path.isdir(_SERVICE_DIR):
        print("The service has its own copy of the keys. Renew that with: sudo stresswave service install")
    return 0


def _trusted(folder: Path) -> dict[Path, PublicKey]:
    return TrustedKeys([folder]).by_file() if folder.is_dir() else {}


def _create(path: Path) -> None:
    existed, key = path.exists(), own_key(path)
    print(f"{'Keeping the existing' if existed else 'Created the'} key pair {key.id}.")
    print(f"  private: {path} (it stays on this computer)")
    print(f"  public:  {path.with_suffix('.pub')}")
    print(
        "A joining file carries the public key. Or copy it to a device: stresswave keys --trust signing.pub"
    )


def _revoke(folder: Path, key_id: str) -> None:
    paths = [path for path, key in _trusted(folder).items() if key.id == key_id.strip().lower()]
    if not paths:
        raise InputError(f"No trusted key in {folder} has the id {key_id!r}. See `stresswave keys --list`.")
    for path in paths:
        path.unlink()
    print(f"Key {key_id} is no longer trusted.")
