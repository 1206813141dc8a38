"""Reaching a board: names, host keys and ways of logging in."""

import contextlib
import getpass
import os
import shutil
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import paramiko
import pytest

from flightpil.base.errors import BadInput, TargetError
from flightpil.base.options import TargetOptions
from flightpil.engines.ssh.address import find_host, resolve
from flightpil.engines.ssh.connection import Connection
from flightpil.engines.ssh.system import SystemConnection
from support.flights import needs, thorough
from support.sshd import LOOPBACK, Dropbear, Server, listener, make_key, wait_until


@pytest.fixture
def server(request, tmp_path_factory):
    kind, system_ssh = getattr(request, "param", (Server, False))
    with kind(tmp_path_factory.mktemp("sshd"), system_ssh) as running:
        yield running


def on(*pairings):
    """Only the first and the last are in the quick tests."""
    names = [kind.program + ", system ssh" * system_ssh for kind, system_ssh in pairings]
    pairings = [pairings[0], *map(thorough, pairings[1:-1]), pairings[-1]]
    return pytest.mark.parametrize("server", pairings, ids=names, indirect=True)


on_both_servers = on((Server, False), (Dropbear, False))
on_system_ssh = on((Server, True), (Dropbear, True))
on_all = on((Server, False), (Dropbear, False), (Server, True), (Dropbear, True))


class Answers:
    def __init__(self, *answers):
        self.answers, self.questions = list(answers), []

    def confirm(self, question):
        self.questions.append(question)
        return self.answers.pop(0)

    secret = confirm


def assert_connects(server, host="board", **options):
    connect = SystemConnection if server.system_ssh else Connection
    connection = connect(host, TargetOptions(ssh_config=server.config, **options))
    with contextlib.closing(connection):
        link = connection.start('printf "<%s>" "$1"', "it's $HOME")
        assert link.read_until(b"<it's $HOME>") is not None
        assert link.finish() == 0


def test_the_host_comes_from_the_option_then_the_environment_then_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOST", "not-ours")
    with pytest.raises(BadInput, match=r"(?s)HOST=pi@name.*FLIGHTSW_HOST.*pil\.local\.toml"):
        find_host(None)
    Path("pil.local.toml").write_text('host = "from-file"')
    assert find_host(None) == "from-file"
    monkeypatch.setenv("FLIGHTSW_HOST", "from-environment")
    assert find_host(None) == "from-environment"
    assert find_host("given") == "given"


@pytest.mark.parametrize("host", ["-x", "a b", "pi@", "name:0", "name:99999", "name:x", "a;b"])
def test_a_malformed_host_is_refused_before_anything_runs(host):
    with pytest.raises(BadInput, match="is not a host"):
        resolve(host, Path(os.devnull))


def test_user_port_and_ipv6_are_parsed():
    address = resolve("pi@[::1]:2222", Path(os.devnull))
    assert (address.user, address.hostname, address.port) == ("pi", "::1", 2222)
    assert address.known_as == "[::1]:2222"


@on_all
def test_an_alias_in_an_included_file(server):
    needs("ssh")
    included = server.folder / "included"
    included.write_text(f"Host bench\n HostName {LOOPBACK}\n Port {server.port}\n")
    server.write_config(f"Include {included}")
    assert_connects(server, "bench")


@on_both_servers
def test_an_alias_without_openssh(server, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert_connects(server)


@on_all
def test_a_jump_host(server):
    server.write_config(f"Host inner\n HostName {LOOPBACK}\n Port {server.port}\n ProxyJump board")
    assert_connects(server, "inner")
    assert server.logins() == 2


@on_all
def test_a_proxy_command(server):
    needs("ssh")
    proxy = f"ssh -F {server.config} -W %h:%p board"
    server.write_config(
        f"Host inner\n HostName {LOOPBACK}\n Port {server.port}\n ProxyCommand {proxy}"
    )
    assert_connects(server, "inner")
    assert server.logins() == 2


@on_both_servers
def test_a_hashed_entry_for_another_port_and_key_type_asks_nothing(server):
    entry = f"[{LOOPBACK}]:{server.port} {server.other_host_key}\n"
    server.known_hosts.write_text(entry)
    subprocess.run(
        ["ssh-keygen", "-q", "-H", "-f", server.known_hosts], check=True, capture_output=True
    )
    hashed = server.known_hosts.read_text()
    assert hashed.startswith("|1|")
    server.known_hosts.write_text(
        f"# note\n@cert-authority *.lab {server.host_key}\nrubbish\n{hashed}"
    )
    assert_connects(server, prompter=Answers())


@on_both_servers
def test_an_unknown_key_is_accepted_only_when_the_user_says_so(server):
    server.known_hosts.write_text(f"{LOOPBACK} {server.host_key}")  # For port 22; no line end.
    for options in ({}, {"prompter": Answers(False)}):
        with pytest.raises(
            TargetError, match=r"not known: ssh-ed25519 SHA256:.*--accept-new-host-key"
        ):
            assert_connects(server, **options)
    assert_connects(server, prompter=Answers(True))
    assert_connects(server)
    server.known_hosts.unlink()
    assert_connects(server, accept_new_host_key=True)
    assert server.known_hosts.read_text() == f"[{LOOPBACK}]:{server.port} {server.host_key}\n"


@on_both_servers
def test_a_changed_or_revoked_key_is_refused_whatever_the_user_says(server, tmp_path):
    name = f"[{LOOPBACK}]:{server.port}"
    server.known_hosts.write_text(f"{name} {make_key(tmp_path / 'old')}\n")
    with pytest.raises(TargetError, match=f"{LOOPBACK} port {server.port} has changed.*line 1"):
        assert_connects(server, accept_new_host_key=True, prompter=Answers(True))
    server.known_hosts.write_text(f"{name} {server.host_key}\n@revoked * {server.host_key}\n")
    with pytest.raises(TargetError, match="revoked"):
        assert_connects(server)


@pytest.mark.parametrize("kind", ["ed25519", "rsa"])
@pytest.mark.parametrize("server", [(Server, False), thorough((Dropbear, False))], indirect=True)
def test_a_key_with_a_passphrase(server, tmp_path, kind):
    server.authorised.write_text(make_key(tmp_path / "locked", "open sesame", kind))
    server.write_config(key=tmp_path / "locked")
    with pytest.raises(TargetError, match="needs a passphrase"):
        assert_connects(server)
    answers = Answers("wrong", "open sesame")
    assert_connects(server, prompter=answers)
    assert len(answers.questions) == 2


@on_all
def test_a_key_named_on_the_command_line(server, tmp_path):
    server.authorised.write_text(make_key(tmp_path / "named"))
    assert_connects(server, identity=tmp_path / "named")


@pytest.fixture
def agent():
    """Its socket, and a function that adds keys. It can get no key's use confirmed."""
    needs("ssh-agent", "ssh-add")
    with tempfile.TemporaryDirectory() as short:  # A socket's path has a low limit.
        path = Path(short, "agent")
        own = os.environ | {"SSH_AUTH_SOCK": str(path), "SSH_ASKPASS": "false"}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": own}
        process = subprocess.Popen(["ssh-agent", "-D", "-a", path], **quiet)
        try:
            wait_until(path.exists)
            yield path, lambda *words: subprocess.run(["ssh-add", *words], check=True, **quiet)
        finally:
            process.terminate()
            process.wait()


@on_all
def test_a_key_in_the_agent(server, agent, monkeypatch):
    path, add = agent
    add(server.key)
    server.key.unlink()
    monkeypatch.setenv("SSH_AUTH_SOCK", str(path))
    assert_connects(server)


@pytest.fixture(params=["asking OpenSSH", "without OpenSSH"])
def either_reader(request, monkeypatch):
    if request.param == "without OpenSSH":
        monkeypatch.setattr("flightpil.engines.ssh.address.shutil.which", lambda name: None)


def test_the_agent_that_the_configuration_names(server, agent, either_reader, monkeypatch):
    path, add = agent
    add(server.key)
    server.key.unlink()
    monkeypatch.setenv("VAULT", str(path))
    for stated in (path, "$VAULT", "${VAULT}"):
        server.write_config(f"IdentityAgent {stated}")
        assert_connects(server)
    monkeypatch.setenv("SSH_AUTH_SOCK", str(path))
    server.write_config("IdentityAgent none")
    with pytest.raises(TargetError, match="no key was found"):
        assert_connects(server)


def test_tokens_and_variables_in_paths(server, either_reader, monkeypatch):
    server.key.rename(server.folder / f"{LOOPBACK}_{getpass.getuser()}_board_{server.port}_%")
    server.write_config("UserKnownHostsFile ${KEYS}/known_hosts", key="${KEYS}/%h_%r_%n_%p_%%")
    with pytest.raises(BadInput, match="KEYS"):
        assert_connects(server)
    monkeypatch.setenv("KEYS", str(server.folder))
    assert_connects(server)


@on((Server, False), (Server, True))
def test_a_failing_proxy_is_heard_at_once(server):
    proxy = "sh -c 'echo no route to %n at %h, 100%% sure >&2; exit 9'"
    server.write_config(f"ProxyCommand {proxy}")
    start = time.monotonic()
    with pytest.raises(TargetError, match=f"no route to board at {LOOPBACK}, 100% sure"):
        assert_connects(server, timeout_s=600)
    assert time.monotonic() - start < 300


def certify(server, key, *options):
    """Returns the authority's public key."""
    authority = make_key(server.folder / "authority")
    command = ["ssh-keygen", "-q", "-s", server.folder / "authority", "-I", "test", *options]
    subprocess.run([*command, f"{key}.pub"], check=True)
    return authority


@on_both_servers
def test_a_certificate_does_not_hide_its_key(server):
    certify(server, server.key)
    assert_connects(server)
    Path(f"{server.key}-cert.pub").write_text("rubbish")
    assert_connects(server)


def test_a_certificate_beside_its_key_is_offered_and_any_other_needs_system_ssh(server):
    authority = certify(server, server.key, "-n", getpass.getuser())
    server.authorised.write_text(f"cert-authority {authority}\n")
    assert_connects(server)
    moved = Path(f"{server.key}-cert.pub").rename(server.folder / "issued")
    server.write_config(f"CertificateFile {moved}")
    with pytest.raises(TargetError, match="issued, which needs --system-ssh"):
        assert_connects(server)
    server.system_ssh = True
    assert_connects(server)


def test_a_host_that_is_known_by_its_certificate_needs_system_ssh(tmp_path):
    server = Server(tmp_path)
    authority = certify(server, tmp_path / "host_key", "-h", "-n", LOOPBACK)
    server.settings = f"HostCertificate {tmp_path}/host_key-cert.pub"
    server.known_hosts.write_text(f"@cert-authority * {authority}\n")
    with server:
        with pytest.raises(TargetError, match="Only --system-ssh can use the certificate auth"):
            assert_connects(server)
        server.system_ssh = True
        assert_connects(server)


def test_an_agents_key_that_cannot_sign_does_not_end_the_login(server, agent, tmp_path):
    path, add = agent
    usable = server.authorised.read_text()
    server.authorised.write_text(make_key(tmp_path / "unconfirmed") + "\n" + usable)
    add("-c", tmp_path / "unconfirmed")
    server.write_config(f"IdentityAgent {path}")
    assert_connects(server)
    server.key.unlink()
    with pytest.raises(TargetError, match=r"agent's SHA256:\S+, which could not sign"):
        assert_connects(server)


def test_a_server_with_only_ssh_rsa_is_told_from_a_board_that_is_off(tmp_path):
    server = Server(tmp_path)
    server.host_key = make_key(tmp_path / "old_key", kind="rsa")
    server.trust(server.port)
    server.settings = f"HostKey {tmp_path}/old_key\nHostKeyAlgorithms ssh-rsa"
    with server:
        if "ssh-rsa" not in paramiko.Transport._preferred_keys:
            with pytest.raises(TargetError, match=r"it answers.*--system-ssh") as refusal:
                assert_connects(server)
            assert "Is the board on" not in str(refusal.value)
        server.system_ssh = True
        server.write_config("HostKeyAlgorithms -ssh-rsa")
        with pytest.raises(TargetError, match=r"`HostKeyAlgorithms \+ssh-rsa`"):
            assert_connects(server)
        server.write_config("HostKeyAlgorithms +ssh-rsa")
        assert_connects(server)


@on_system_ssh
def test_system_ssh_logs_in_once_and_keeps_its_streams_plain(server):
    server.write_config("RequestTTY force\nRemoteCommand exit 1\nControlPersist 600")
    connection = SystemConnection("board", TargetOptions(ssh_config=server.config))
    with contextlib.closing(connection):
        for _ in range(3):
            link = connection.start("cat")
            link.send(sent := b"\n~.\r\n" + bytes(range(256)))
            assert link.read(len(sent)) == sent
            assert link.finish() == 0
    assert server.logins() == 1
    assert connection.start("true").finish() is None
    assert server.logins() == 1


@on_system_ssh
def test_system_ssh_takes_a_new_host_key_only_when_told_to(server):
    server.known_hosts.unlink()
    with pytest.raises(TargetError, match="--accept-new-host-key"):
        assert_connects(server)
    assert_connects(server, accept_new_host_key=True)
    assert_connects(server)


class PasswordOnly(paramiko.ServerInterface):
    """OpenSSH checks passwords against the machine's accounts, which a test must not change."""

    def get_allowed_auths(self, username):
        return "password"

    def check_auth_password(self, username, password):
        return paramiko.AUTH_SUCCESSFUL if password == "raspberry" else paramiko.AUTH_FAILED


class AsksInTurn(paramiko.ServerInterface):
    def get_allowed_auths(self, username):
        return "keyboard-interactive"

    def check_auth_interactive(self, username, submethods):
        return paramiko.InteractiveQuery("", "", ("Password: ", False))

    def check_auth_interactive_response(self, responses):
        return paramiko.AUTH_SUCCESSFUL if responses == ["raspberry"] else paramiko.AUTH_FAILED


@pytest.mark.parametrize("kind", [PasswordOnly, AsksInTurn])
def test_a_password_is_asked_for_until_it_is_right(tmp_path, kind, monkeypatch):
    """The login service is asked for once: servers built on Go's library refuse a second time."""
    requests, grant = [], paramiko.auth_handler.AuthHandler._parse_service_request

    def counted(handler, message):
        requests.append(message)
        grant(handler, message)

    monkeypatch.setattr(paramiko.auth_handler.AuthHandler, "_parse_service_request", counted)
    config = tmp_path / "config"
    config.write_text(f"UserKnownHostsFile {tmp_path}/known\nIdentityFile {tmp_path}/none\n")
    answers = Answers("wrong", "raspberry")
    options = TargetOptions(ssh_config=config, accept_new_host_key=True, prompter=answers)

    def serve():
        transport = paramiko.Transport(listening.accept()[0])
        transport.add_server_key(paramiko.ECDSAKey.generate())
        transport.start_server(server=kind())

    with listener() as listening:
        threading.Thread(target=serve, daemon=True).start()
        Connection(f"pi@{LOOPBACK}:{listening.getsockname()[1]}", options).close()
    assert [each.startswith("Password for pi@") for each in answers.questions] == [True, True]
    assert len(requests) == 1
