import pytest

from support.sshd import Server
from support.toy import copy_toy


@pytest.fixture
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("sshd")) as running:
        yield running


@pytest.fixture
def toy(tmp_path):
    return copy_toy(tmp_path / "toy")
