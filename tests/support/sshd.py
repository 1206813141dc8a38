"""Real SSH servers on loopback, with their own keys and configuration, and no SFTP."""

import contextlib
import functools
import getpass
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from flightpil.build.toolchain import host_toolchain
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

    program = "sshd"
    accepted = "Accepted publickey"
    """What its log says of each login."""

    def __init__(self, folder, system_ssh=False):
        if sys.platform != "linux":
            pytest.skip("qemu-user runs only on Linux")
        needs("ssh-keygen", "qemu-aarch64", "qemu-arm")
        self._sshd = shutil.which(self.program, path=f"{os.environ['PATH']}:/usr/sbin")
        if not self._sshd:
            pytest.skip(f"{self.program} is not installed")
        self.system_ssh = system_ssh
        self.settings = ""
        self.folder = folder
        self.work = folder / "work"
        self.tools = folder / "tools"
        self.work.mkdir()
        self.tools.mkdir()
        self.host_key = self._make_host_key("host_key", "ed25519")
        self.other_host_key = self._make_host_key("host_key_ecdsa", "ecdsa")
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

    def _make_host_key(self, name, kind):
        return make_key(self.folder / name, kind=kind)

    def logins(self):
        return (self.folder / "sshd.log").read_text().count(self.accepted)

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
        (self.tools / name).unlink(missing_ok=True)
        (self.tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.tools / name).chmod(0o755)

    def arguments(self, host="board", emulator="qemu-aarch64"):
        options = ["--target", "rpi4", "--host", host, "--ssh-config", self.config]
        options += ["--system-ssh"] * self.system_ssh
        return [*options, "--remote-emulator", emulator] if emulator else options

    def __enter__(self):
        folder = self.folder
        (folder / "sshd_config").write_text(
            f"{self.settings}\nListenAddress {LOOPBACK}\nPort {self.port}\n"
            f"HostKey {folder}/host_key\n"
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


# Dropbear reads the account's own authorized_keys, and has no option for another.
_OTHER_HOME = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pwd.h>
#include <stdlib.h>
struct passwd *getpwnam(const char *name) {
    struct passwd *found = ((struct passwd *(*)(const char *))dlsym(RTLD_NEXT, "getpwnam"))(name);
    if (found) {
        found->pw_dir = getenv("BOARD_HOME");
        found->pw_shell = "/bin/sh";
    }
    return found;
}
"""
APPLETS = "sh cat chmod mkdir rm grep uname od tr head ls touch tee".split()  # noqa: SIM905


@functools.cache
def _other_home_library(folder):
    command = [*host_toolchain().command, "-shared", "-fPIC", "-xc", "-", "-ldl"]
    subprocess.run([*command, "-o", folder / "home.so"], input=_OTHER_HOME.encode(), check=True)
    return folder / "home.so"


def only_busybox(server):
    """Returns a line for `login`, after which the board has no other programs but QEMU."""
    needs("busybox")
    for name in (*APPLETS, "qemu-aarch64", "qemu-arm"):
        if not (server.tools / name).exists():
            (server.tools / name).symlink_to(shutil.which("busybox" if name in APPLETS else name))
    return f"PATH={server.tools}"


class Dropbear(Server):
    """As on a small embedded Linux, with BusyBox for its shell and its tools."""

    program = "dropbear"
    accepted = "Pubkey auth succeeded"

    def _make_host_key(self, name, kind):
        needs("dropbearkey")
        command = ["dropbearkey", "-t", kind, "-f", self.folder / name]
        printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        return re.search(r"^\S+ AAAA\S+", printed, re.M)[0]

    def login(self, before="", after="", shell="sh"):
        super().login(f"{only_busybox(self)}\n{before}", after, shell)

    def __enter__(self):
        folder = self.folder
        (folder / ".ssh").mkdir(mode=0o700)
        self.authorised = self.authorised.rename(folder / ".ssh/authorized_keys")
        self.authorised.chmod(0o600)
        home = {"LD_PRELOAD": str(_other_home_library(folder.parent)), "BOARD_HOME": str(folder)}
        command = [self._sshd, "-F", "-E", "-s", "-p", f"{LOOPBACK}:{self.port}"]
        command += ["-r", folder / "host_key", "-r", folder / "host_key_ecdsa"]
        command += ["-P", folder / "pid", "-c", f"exec {self.tools}/sh {folder}/login"]
        with (folder / "sshd.log").open("w") as log:
            self._process = subprocess.Popen(command, stderr=log, env=os.environ | home)
        wait_until(lambda: (folder / "pid").exists() or self._process.poll() is not None)
        assert self._process.poll() is None, (folder / "sshd.log").read_text()
        return self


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
