"""A real OpenSSH server on loopback, with its own keys and configuration, and SFTP off."""

import contextlib
import getpass
import os
import shlex
import shutil
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from support.flights import needs

LOOPBACK = "127.0.0.1"


def make_key(path, passphrase="", kind="ed25519"):
    """Returns the public half, as `type base64`."""
    subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", passphrase, "-f", path], check=True)
    return " ".join(Path(f"{path}.pub").read_text().split()[:2])


def listener():
    return socket.create_server((LOOPBACK, 0))


def wait_until(condition, timeout_s=20):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


class Server:
    """Every command passes through `login`, a script that a test may rewrite."""

    def __init__(self, folder):
        if sys.platform != "linux":
            pytest.skip("qemu-user runs only on Linux")
        needs("ssh-keygen", "qemu-aarch64", "qemu-arm")
        self._sshd = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
        if not self._sshd:
            pytest.skip("sshd is not installed")
        self.folder = folder
        self.work = folder / "work"
        self.tools = folder / "tools"
        self.work.mkdir()
        self.tools.mkdir()
        self.host_key = make_key(folder / "host_key")
        self.other_host_key = make_key(folder / "host_key_ecdsa", kind="ecdsa")
        self.key = folder / "client_key"
        self.authorised = folder / "authorized_keys"
        self.authorised.write_text(make_key(self.key) + "\n")
        with listener() as probe:
            self.port = probe.getsockname()[1]
        self.known_hosts = folder / "known_hosts"
        self.trust(self.port)
        self.config = folder / "ssh_config"
        self.write_config()
        self.login()

    def trust(self, port):
        with self.known_hosts.open("a") as file:
            file.write(f"[{LOOPBACK}]:{port} {self.host_key}\n")

    def write_config(self, first="", key=None):
        self.config.write_text(
            f"{first}\nHost board\n HostName {LOOPBACK}\n Port {self.port}\n"
            f"Host *\n User {getpass.getuser()}\n IdentityFile {key or self.key}\n"
            f" UserKnownHostsFile {self.known_hosts}\n GlobalKnownHostsFile /dev/null\n"
        )

    def login(self, before="", after="", shell="sh"):
        (self.folder / "login").write_text(
            f"export TMPDIR={shlex.quote(str(self.work))} PATH={self.tools}:$PATH\n"
            f'{before}\n{shell} -c "$SSH_ORIGINAL_COMMAND"\nstatus=$?\n{after}\nexit $status\n'
        )

    def tool(self, name, script):
        """Puts a script in front of one of the board's programs."""
        (self.tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.tools / name).chmod(0o755)

    def arguments(self, host="board", emulator="qemu-aarch64"):
        options = ["--target", "rpi4", "--host", host, "--ssh-config", self.config]
        return [*options, "--remote-emulator", emulator] if emulator else options

    def __enter__(self):
        folder = self.folder
        (folder / "sshd_config").write_text(
            f"ListenAddress {LOOPBACK}\nPort {self.port}\nHostKey {folder}/host_key\n"
            f"HostKey {folder}/host_key_ecdsa\nAuthorizedKeysFile {self.authorised}\n"
            "StrictModes no\nUsePAM no\nPidFile none\nPasswordAuthentication no\n"
            f"KbdInteractiveAuthentication no\nPermitUserRC no\nSetEnv HOME={folder}\n"
            f"ForceCommand exec sh {folder}/login\n"
        )
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)
        log = folder / "sshd.log"
        log.touch()
        self._process = subprocess.Popen(
            [self._sshd, "-D", "-E", log, "-f", folder / "sshd_config"]
        )
        wait_until(lambda: "listening" in log.read_text() or self._process.poll() is not None)
        assert self._process.poll() is None, log.read_text()
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()


class Relay:
    """Forwards one connection to the server until it has sent `limit` bytes back.

    Then it cuts the connection, or with `freeze` leaves it open and silent, as a power cut does.
    """

    def __init__(self, server, limit, freeze=False):
        self._listener = listener()
        self.port = self._listener.getsockname()[1]
        server.trust(self.port)
        self._sockets = [self._listener]
        self._stopped = threading.Event()
        threading.Thread(target=self._serve, args=(server.port, limit, freeze), daemon=True).start()

    def _serve(self, port, limit, freeze):
        client, _ = self._listener.accept()
        server = socket.create_connection((LOOPBACK, port))
        self._sockets += [client, server]
        threading.Thread(target=self._pump, args=(client, server, 1 << 60), daemon=True).start()
        self._pump(server, client, limit)
        self._stopped.set()
        if not freeze:
            self.close()

    def _pump(self, source, sink, limit):
        with contextlib.suppress(OSError):
            while limit > 0 and (data := source.recv(4096)) and not self._stopped.is_set():
                sink.sendall(data)
                limit -= len(data)

    def close(self):
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()
