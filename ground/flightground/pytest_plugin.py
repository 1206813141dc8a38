"""The fixture `pil_target`. Every run of pytest loads this file, so it imports little."""

import os
import shlex
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import pytest

from flightpil.base.errors import FlightswError
from flightpil.base.options import DEFAULT_TARGET, DEFAULT_TIMEOUT_S

if TYPE_CHECKING:
    from flightground.api import Target

_SAMPLED = "pil_sampled"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("flightsw", "processor in the loop")
    group.addoption(
        "--pil-target",
        action="append",
        metavar="TARGET",
        help=f"A name or a file, by default {DEFAULT_TARGET}. Given again, tests run on each.",
    )
    group.addoption("--pil-host", metavar="[USER@]NAME[:PORT]", help="The board.")
    group.addoption("--pil-identity", metavar="FILE", help="A private key to log in with.")
    group.addoption("--pil-system-ssh", action="store_true", help="Connects with your own ssh.")
    group.addoption("--pil-port", metavar="DEVICE", help="A serial target's port.")
    group.addoption("--pil-baud", type=int, help="Its speed.")
    group.addoption("--pil-cflags", default="", metavar="FLAGS", help="More compiler flags.")
    group.addoption(
        "--pil-timeout",
        type=float,
        default=DEFAULT_TIMEOUT_S,
        metavar="SECONDS",
        help="The silence after which a target counts as lost.",
    )


def _names(config: pytest.Config) -> list[str]:
    return list(config.getoption("pil_target") or [DEFAULT_TARGET])


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "pil_target" in metafunc.fixturenames:
        metafunc.parametrize("pil_target", _names(metafunc.config), indirect=True, scope="session")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, None]:
    """Notes each sampled check as a property of its test, which JUnit files show."""
    sampled = getattr(getattr(item, "funcargs", {}).get("pil_target"), "sampled", [])
    earlier = len(sampled)
    yield
    item.user_properties += [(_SAMPLED, line) for line in sampled[earlier:]]


def pytest_terminal_summary(terminalreporter: "pytest.TerminalReporter") -> None:
    lines = [
        f"{report.nodeid}: {line}"
        for report in terminalreporter.getreports("passed")
        for name, line in report.user_properties
        if name == _SAMPLED
    ]
    if lines:
        terminalreporter.section("passed on a sample; full=True plays every step")
        terminalreporter.write_line("\n".join(lines))


@pytest.fixture(scope="session")
def pil_target(request: pytest.FixtureRequest) -> Iterator["Target"]:
    """The target that --pil-target names. One that cannot be reached is an error, not a skip."""
    from flightground.api import open_target
    from flightpil.engines.targets import runs_on_a_board, runs_on_a_port

    option, name = request.config.getoption, request.param
    try:
        # With no board among the targets, the host goes to each, which refuses it.
        takes_host = runs_on_a_board(name) or not any(map(runs_on_a_board, _names(request.config)))
        takes_port = runs_on_a_port(name) or not any(map(runs_on_a_port, _names(request.config)))
        with open_target(
            name,
            option("pil_host") if takes_host else None,
            shlex.split(option("pil_cflags")),
            identity=option("pil_identity"),
            ssh_config=os.environ.get("FLIGHTSW_SSH_CONFIG"),
            system_ssh=option("pil_system_ssh"),
            port=option("pil_port") if takes_port else None,
            baud=option("pil_baud") if takes_port else None,
            timeout_s=option("pil_timeout"),
        ) as target:
            yield target
    except FlightswError as error:
        raise pytest.fail.Exception(f"--pil-target {name}: {error}", pytrace=False) from None
