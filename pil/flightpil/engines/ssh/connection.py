"""An SSH connection, through any jump hosts, and the programs that run over it."""

import contextlib
import logging
import socket
import threading
from collections.abc import Iterator
from typing import Any

import paramiko
from paramiko.ssh_exception import IncompatiblePeer

from flightpil.base.errors import BadInput, TargetError
from flightpil.base.options import TargetOptions
from flightpil.engines.link import CHUNK_BYTES, Link
from flightpil.engines.ssh.address import Address, resolve
from flightpil.engines.ssh.known_hosts import known_keys, verify
from flightpil.engines.ssh.login import log_in
from flightpil.engines.ssh.remote import KEEPALIVE_S, OLD_SERVER_ADVICE, RemoteLink, shell_command
from flightpil.engines.ssh.transport import Proxy, Transport

_MAX_JUMPS = 8
_SSH_FAULTS = (paramiko.SSHException, OSError, EOFError)

# Every failure is reported through an exception; paramiko would print its traceback as well.
logging.getLogger("paramiko").addHandler(logging.NullHandler())


class RemoteProgram:
    """A `link.Program` on an SSH channel."""

    def __init__(self, channel: paramiko.Channel) -> None:
        self._channel = channel

    @contextlib.contextmanager
    def _as_os_errors(self) -> Iterator[None]:
        try:
            yield
        except (paramiko.SSHException, EOFError) as error:
            raise OSError(str(error)) from error

    def write(self, data: bytes) -> None:
        with self._as_os_errors():
            self._channel.sendall(data)

    def close_input(self) -> None:
        with self._as_os_errors():
            self._channel.shutdown_write()

    def read_output(self) -> bytes:
        with self._as_os_errors():
            return self._channel.recv(CHUNK_BYTES)

    def read_errors(self) -> bytes:
        with self._as_os_errors():
            return self._channel.recv_stderr(CHUNK_BYTES)

    def exit_status(self, timeout_s: float) -> int | None:
        self._channel.status_event.wait(timeout_s)
        return self._channel.exit_status if self._channel.exit_status >= 0 else None

    def abort(self) -> None:
        # Closing sends a message, which blocks if the board has stopped reading.
        threading.Thread(target=self._close, daemon=True).start()

    def _close(self) -> None:
        with contextlib.suppress(*_SSH_FAULTS):
            self._channel.close()


class Connection:
    def __init__(self, host: str, options: TargetOptions) -> None:
        self.address = resolve(host, options.ssh_config)
        self._options = options
        self._transports: list[paramiko.Transport] = []
        self._proxy: Proxy | None = None
        try:
            for hop in self._route(self.address, _MAX_JUMPS):
                self._connect(hop)
        except BaseException:
            self.close()
            raise

    def _route(self, address: Address, jumps_left: int) -> list[Address]:
        """As in OpenSSH, only the first jump host's own jumps count."""
        if not address.jumps:
            return [address]
        if jumps_left == 0:
            raise BadInput(f"the jump hosts of {self.address} go round in a circle.")
        first, *others = (resolve(jump, self._options.ssh_config) for jump in address.jumps)
        return [*self._route(first, jumps_left - 1), *others, address]

    def _open_socket(self, address: Address) -> Any:
        destination, timeout_s = (address.hostname, address.port), self._options.timeout_s
        if self._transports:
            return self._transports[-1].open_channel(
                "direct-tcpip", destination, ("127.0.0.1", 0), timeout=timeout_s
            )
        if address.proxy_command:
            self._proxy = Proxy(address.proxy_command)
            return self._proxy.socket
        plain = socket.create_connection(destination, timeout_s)
        # A closed loop sends one small record and waits for its answer.
        plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return plain

    def _connect(self, address: Address) -> None:
        try:
            transport = Transport(self._open_socket(address))
            self._transports.append(transport)
            transport.banner_timeout = transport.auth_timeout = self._options.timeout_s
            _prefer_known_key_types(transport, address)
            transport.start_client(timeout=self._options.timeout_s)
            verify(address, transport.get_remote_server_key(), self._options)
            log_in(transport, address, self._options)
        except IncompatiblePeer as error:
            raise TargetError(
                f"cannot connect to {address}: it answers, but has no algorithm in common with "
                f"paramiko: {error}. --system-ssh uses your own ssh, which has more. "
                + OLD_SERVER_ADVICE
            ) from error
        except _SSH_FAULTS as error:
            reason = getattr(error, "strerror", None) or str(error) or "the connection was closed"
            proxy = self._proxy.account() if self._proxy else ""
            advice = proxy or "Is the board on, with SSH enabled?"
            raise TargetError(f"cannot connect to {address}: {reason}. {advice}") from error
        transport.set_keepalive(KEEPALIVE_S)

    def start(self, script: str, *arguments: str) -> Link:
        command = shell_command(script, *arguments)
        timeout_s = self._options.timeout_s
        # Paramiko waits for ever for the answer to `exec`; closing the connection ends that.
        watchdog = threading.Timer(timeout_s, self.close)
        watchdog.daemon = True
        watchdog.start()
        try:
            channel = self._transports[-1].open_session(timeout=timeout_s)
            channel.exec_command(command)
        except paramiko.ChannelException as error:
            raise TargetError(
                f"{self.address} refused another session; see its MaxSessions."
            ) from error
        except _SSH_FAULTS as error:
            raise TargetError(f"{self.address}: the connection was lost.") from error
        finally:
            watchdog.cancel()
        return RemoteLink(RemoteProgram(channel), timeout_s)

    def close(self) -> None:
        for transport in reversed(self._transports):
            with contextlib.suppress(*_SSH_FAULTS):
                transport.close()
        proxy, self._proxy = self._proxy, None
        if proxy is not None:
            proxy.close()


def _prefer_known_key_types(transport: paramiko.Transport, address: Address) -> None:
    """A server has several keys. Asking for one that is not on record would look like a change."""
    known = {each.key_type for each in known_keys(address) if not each.revoked}
    if "ssh-rsa" in known:
        known |= {"rsa-sha2-512", "rsa-sha2-256"}
    options = transport.get_security_options()
    options.key_types = sorted(options.key_types, key=lambda name: name not in known)
