"""This computer's ports and addresses. Nothing here sends a packet to another computer."""

import argparse
import ipaddress
import socket
import struct
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

LOOPBACK = "127.0.0.1"

_SIOCGIFADDR = 0x8915


def port_number(text: str) -> int:
    """An argument type."""
    if not (text.isdecimal() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"must be a whole number from 0 to 65535, got {text!r}")
    return int(text)


def free_port(host: str, candidates: Iterable[int]) -> int | None:
    """The first of these ports that a server could listen on. 0 stands for any."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in candidates:
        with suppress(OSError), socket.create_server((host, port), family=family) as probe:
            return int(probe.getsockname()[1])
    return None


def own_addresses() -> list[str]:
    """The IPv4 addresses at which others may reach this computer, the likeliest first."""
    found = []
    if sys.platform == "linux":
        import fcntl

        routed = _default_interfaces()
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
            for _, name in sorted(socket.if_nameindex(), key=lambda interface: interface[1] not in routed):
                with suppress(OSError):  # It has no address.
                    request = fcntl.ioctl(handle, _SIOCGIFADDR, struct.pack("256s", name.encode()))
                    found.append(socket.inet_ntoa(request[20:24]))
    else:
        with suppress(OSError):
            found = socket.gethostbyname_ex(socket.gethostname())[2]
    return [address for address in found if not ipaddress.ip_address(address).is_loopback]


def _default_interfaces() -> set[str]:
    try:
        routes = [line.split() for line in Path("/proc/net/route").read_text().splitlines()]
    except OSError:
        return set()
    return {route[0] for route in routes if route[1:2] == ["00000000"]}
