"""What paramiko needs to reach servers as OpenSSH does."""

import contextlib
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable

import paramiko
from paramiko.auth_handler import AuthOnlyHandler
from paramiko.common import cMSG_SERVICE_REQUEST, cMSG_USERAUTH_REQUEST
from paramiko.transport import ServiceRequestingTransport

_POLL_S = 0.005
_KEPT_ERROR_BYTES = 2000
_LAST_WORDS_S = 0.5


class _Requests(AuthOnlyHandler):
    """Paramiko's own cannot ask for the method `none`, and may miss a quick answer."""

    def send_auth_request(
        self,
        username: str,
        method: str,
        finish_message: Callable[[paramiko.Message], None] | None = None,
    ) -> list[str]:
        self.auth_method, self.username = method, username
        request = paramiko.Message()
        request.add_byte(cMSG_USERAUTH_REQUEST)
        for word in (username, "ssh-connection", method):
            request.add_string(word)
        if finish_message is not None:
            finish_message(request)
        self.auth_event = threading.Event()
        self.transport._send_message(request)  # type: ignore[attr-defined]
        return self.wait_for_response(self.auth_event)


class Transport(ServiceRequestingTransport):
    """It asks for the login service once, since some servers refuse a second request. And it signs
    in the caller's thread, so that a key which cannot sign does not end the connection."""

    _service_userauth_accepted: bool

    def ensure_session(self) -> None:
        """Paramiko's own waits for ever for a server that has gone."""
        if not self._service_userauth_accepted:
            request = paramiko.Message()
            request.add_byte(cMSG_SERVICE_REQUEST)
            request.add_string("ssh-userauth")
            self.auth_handler = _Requests(self)
            self._send_message(request)  # type: ignore[attr-defined]
        deadline = time.monotonic() + self.auth_timeout
        while not self._service_userauth_accepted:
            if not self.is_active() or time.monotonic() > deadline:
                raise paramiko.SSHException("it did not begin the login")
            time.sleep(_POLL_S)


class Proxy:
    """A ProxyCommand behind a socket, so that its end shows at once and its words are kept."""

    def __init__(self, command: str) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - `close` closes it
        self.socket, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                ["sh", "-c", f"exec {command}"],
                stdin=theirs.fileno(),
                stdout=theirs.fileno(),
                stderr=self._errors,
            )

    def account(self) -> str:
        """Of a proxy that has ended or has complained, and otherwise nothing."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_LAST_WORDS_S)
        self._errors.seek(0)
        text = self._errors.read()[-_KEPT_ERROR_BYTES:].decode(errors="replace")
        said = "".join(each for each in text if each.isprintable() or each == "\n").strip()
        status = self._process.returncode
        ended = f"Its ProxyCommand ended with status {status}." if status else ""
        return "\n".join(filter(None, [ended, said and f"The ProxyCommand said: {said}"]))

    def close(self) -> None:
        self.socket.close()
        self._process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_LAST_WORDS_S)
        self._process.kill()
        self._process.wait()
        self._errors.close()
