"""Takes an invitation in: finds the broker, tries the login, and saves the connection."""

import secrets
import socket
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from stresswave.control.keys import default_key_dir
from stresswave.files import write_atomically
from stresswave.joining.joining_file import Invitation
from stresswave.joining.users import HOME_ASSISTANT
from stresswave.mqtt import saved
from stresswave.mqtt.broker import Broker
from stresswave.mqtt.connection import Connection
from stresswave.mqtt.session import Identity

_ANSWER_S = 3.0


def answering_address(invitation: Invitation) -> str | None:
    """The first of the broker's addresses that answers from here."""
    for address in invitation.addresses:
        with suppress(OSError), socket.create_connection((address, invitation.port), _ANSWER_S):
            return address
    return None


def try_login(invitation: Invitation, address: str) -> None:
    with logged_in(invitation, address):
        pass


@contextmanager
def logged_in(invitation: Invitation, address: str) -> Iterator[Connection]:
    """Raises StresswaveError if the broker refuses it, or is not the one that the invitation is for."""
    with tempfile.TemporaryDirectory() as folder:
        (authority := Path(folder, "authority.crt")).write_text(invitation.authority)
        broker = replace(_broker(invitation, address), ca_file=authority)
        with closing(Connection(broker, Identity(f"stresswave-join-{secrets.token_hex(4)}"))) as connection:
            connection.start_or_fail()
            yield connection


def accept(invitation: Invitation, address: str) -> list[Path]:
    """Returns the files that it wrote, the saved connection first."""
    role = saved.VIEWER if invitation.role == HOME_ASSISTANT else invitation.role
    authority = saved.connection_path(role).with_suffix(".crt")
    write_atomically(authority, invitation.authority.encode())
    written = [authority]
    if role == saved.DEVICE and (key := invitation.trusted_key):
        key.save(key_path := default_key_dir() / f"{key.id}.pub")
        written.append(key_path)
    broker = replace(_broker(invitation, address), ca_file=authority)
    device = invitation.username if role == saved.DEVICE else None
    return [saved.save_connection(role, saved.SavedConnection(broker, device)), *written]


def _broker(invitation: Invitation, address: str) -> Broker:
    return Broker(invitation.url(address), username=invitation.username, password=invitation.password)
