"""A connection to a broker that comes back by itself."""

import logging
import random
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from stresswave.errors import StresswaveError
from stresswave.mqtt.broker import PASSWORD_VARIABLE, Broker
from stresswave.mqtt.limits import QOS_REFUSED, RETAIN_REFUSED, TAKEN_OVER
from stresswave.mqtt.session import Identity, Message, Session

_log = logging.getLogger(__name__)
_FIRST_RETRY_S = 0.25
_BRIEF_S = 10.0
_BRIEF_IN_A_ROW = 4
_LOGIN_REFUSED = (0x86, 0x87)
_VERSION_REFUSED = 0x84


class Connection:
    """Opens one session after another on its own thread, which also runs the callbacks.

    `on_up` gets each session once it is subscribed. `on_down` gets a one-line cause and fix after
    each failed attempt and each lost session. An attempt tries each node of a cluster in turn, and the node
    that was lost comes last.
    """

    def __init__(
        self,
        broker: Broker,
        identity: Identity,
        *,
        on_up: Callable[[Session], None] = lambda _: None,
        on_down: Callable[[str], None] = lambda _: None,
        on_message: Callable[[Message], None] = lambda _: None,
        longest_retry_s: float = 5.0,
    ) -> None:
        self.broker = broker
        self.session: Session | None = None
        self.problem: str | None = None
        self._identity, self._longest_retry_s = identity, longest_retry_s
        self._nodes = deque(broker.nodes)
        self._tls = broker.tls_context()
        self._on_up, self._on_down, self._on_message = on_up, on_down, on_message
        self._attempt: Session | None = None
        self._tried = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def start_or_fail(self) -> None:
        """Start, wait for the first attempt, and give up with its cause if it fails."""
        self.start()
        self._tried.wait()
        if self.session is None and (problem := self.problem) is not None:
            self.close()
            raise StresswaveError(problem)

    def publish(self, message: Message, on_answer: Callable[[int], None] | None = None) -> None:
        """Send on the current session. With none, the message is not sent."""
        if (session := self.session) is not None:
            session.publish(message, on_answer)

    def close(self) -> None:
        self._closing.set()
        if (attempt := self._attempt) is not None:
            attempt.end()
        if self._thread.is_alive():
            # A name look-up or a TCP handshake cannot be interrupted, and is not worth waiting for.
            self._thread.join(3.0 if self.session else 0.2)

    def _keep_connected(self) -> None:
        delay_s, n_brief = _FIRST_RETRY_S, 0
        while not self._closing.is_set():
            started = time.monotonic()
            problem = self._try_each_node()
            lost = self.session
            n_brief = n_brief + 1 if lost and time.monotonic() - started < _BRIEF_S else 0
            if lost and n_brief < _BRIEF_IN_A_ROW:
                delay_s = _FIRST_RETRY_S
            elif lost and (lost.dismissal is None or lost.dismissal.value == TAKEN_OVER):
                # Two clients with one id throw each other off. Without a pause, neither would get a word in.
                problem = (
                    f"The broker at {self.broker} keeps dropping the connection. Check its log, and that "
                    f"nothing else connects as {self._identity.client_id}, such as a device with the same "
                    "--device-id."
                )
            self.session, self.problem = None, problem
            self._tried.set()
            if not self._closing.is_set():
                self._on_down(problem)
            # The jitter keeps a fleet from returning all at once.
            self._closing.wait(delay_s * random.uniform(0.7, 1.0))
            delay_s = min(2 * delay_s, self._longest_retry_s)

    def _try_each_node(self) -> str:
        """Serve one session to its end, and say why it ended or why there was none."""
        problems = []
        for _ in range(len(self._nodes)):
            problems.append(self._connect_once(self._nodes[0]))
            self._nodes.rotate(-1)
            if self.session is not None or self._closing.is_set():
                return problems[-1]
        return problems[0] if len(problems) == 1 else f"{problems[0]} No other node could be used either."

    def _connect_once(self, node: Broker) -> str:
        for v5 in {"auto": (True, False), "5": (True,), "3.1.1": (False,)}[node.version]:
            try:
                session = self._serve(node, self._identity, v5)
                identity = self._identity
                while lesser := _with_lesser_will(identity, session):
                    session = self._serve(node, identity := lesser, v5)
            except OSError as error:
                if self.session is None:
                    return _explain_error(node, error)
            if self.session is not None:
                return _explain_loss(self.session)
            if session.refusal is not None and session.refusal.value != _VERSION_REFUSED:
                break
        return _explain_refusal(node, session)

    def _serve(self, node: Broker, identity: Identity, v5: bool) -> Session:
        session = self._attempt = Session(node, identity, self._tls, v5=v5)
        if self._closing.is_set():
            session.end()
        try:
            session.serve(self._up, self._on_message)
        except OSError:
            raise
        except Exception:
            # paho raises various errors on a malformed packet. None may end the reconnecting.
            _log.debug("The MQTT session failed", exc_info=True)
        return session

    def _up(self, session: Session) -> None:
        self.session, self.problem = session, None
        self._on_up(session)
        self._tried.set()


def _with_lesser_will(identity: Identity, refused: Session) -> Identity | None:
    """A broker without QoS 1 or retained messages refuses a will that asks for them."""
    will, code = identity.will, None if refused.refusal is None else refused.refusal.value
    if will and will.retain and code == RETAIN_REFUSED:
        return replace(identity, will=will._replace(retain=False))
    if will and will.qos and code == QOS_REFUSED:
        return replace(identity, will=will._replace(qos=0))
    return None


def _explain_loss(session: Session) -> str:
    if session.dismissal is None:
        return f"Lost the connection to the broker at {session.broker}."
    return f"The broker at {session.broker} ended the connection: {session.dismissal}."


def _explain_error(broker: Broker, error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"The certificate of {broker} was not accepted: {error.verify_message.rstrip('.')}. "
            "Give its authority with --mqtt-ca, use the name on the certificate, and check the clock."
        )
    if isinstance(error, ssl.SSLError) or (broker.tls and isinstance(error, ConnectionResetError)):
        return f"TLS with {broker} failed. Check that the port speaks TLS, and whether it wants --mqtt-cert."
    if isinstance(error, socket.gaierror):
        return f"Cannot find the broker's host {broker.host}. Check the name and the network."
    cause = error.strerror or "no answer"
    return f"Cannot reach the broker at {broker}: {cause}. Check that it is running, and the address."


def _explain_refusal(broker: Broker, session: Session) -> str:
    if session.refusal is None:
        fix = "whether it wants --mqtt-cert" if broker.tls else "whether it needs mqtts://"
        return f"The broker at {broker} closed the connection. Check the port, and {fix}."
    if not session.limits.wildcards:
        return f"The broker at {broker} allows no wildcards. Name the devices, as with --device-id."
    if session.refusal.value in _LOGIN_REFUSED:
        return (
            f"The broker at {broker} refused the login. Check --mqtt-username, and the password in "
            f"--mqtt-password-file or {PASSWORD_VARIABLE}, or run `stresswave join` with a new file."
        )
    return (
        f"The broker at {broker} refused the connection: {session.refusal}. Check --mqtt-version and its log."
    )
