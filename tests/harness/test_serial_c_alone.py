"""A team's own C, exported and put on a serial line."""

import shutil

import pytest

from flightpil.engines.serial.firmware import identity_of
from flightpil.records.navigator import load_navigator
from support.flights import flightsw, summary
from support.serial_board import Board, build_firmware, write_project
from support.sources import ROOT
from support.toy import edit

BEACON = ROOT / "examples/beacon"
pytestmark = pytest.mark.thorough


def test_in_its_own_firmware_with_globals_and_then_with_a_flag_changed(tmp_path):
    project = shutil.copytree(BEACON, tmp_path / "beacon")
    text = (project / "adapter.c").read_text()
    head = text.index("{", text.index("int beacon_step")) + 1
    counting = "static int steps; if (++steps == 150) { return 9; }"
    (project / "adapter.c").write_text(text[:head] + counting + text[head:])
    write_project(project, tmp_path)
    own = ["-std=gnu11", "-DTRACK_GATE_SIGMAS=5.0f", f"-I{project}", f"-I{project}/gnc/include"]
    firmware, out = build_firmware(tmp_path, *own, *project.rglob("*.c")), tmp_path / "out"

    def pil(board, **options):
        target = board.as_real(tmp_path)
        return flightsw("pil", project, "--target", target, "--tolerance", "--out", out, **options)

    with Board(firmware, cannot_restart=1) as board:
        assert "Define fsw_serial_restart()" in pil(board, expect=3).stderr
    with Board(firmware) as board:
        assert "has its own atan2f" in pil(board).stderr
        assert summary(out)["complete"]
        edit(project / "navigator.toml", "=5.0f", "=50.0f")
        assert "not built from the beacon" in pil(board, expect=3).stderr


def test_every_file_that_the_flags_bring_in_is_part_of_the_firmwares_identity(tmp_path):
    project = shutil.copytree(BEACON, tmp_path / "beacon")
    (project / "board").mkdir()
    (project / "board/forced.h").write_text("\n")
    edit(project / "navigator.toml", "-Ignc/", "-isystem board -include forced.h -Ignc/")
    copy = shutil.copytree(project, tmp_path / "elsewhere")
    identities = {identity_of(load_navigator(each / "navigator.toml")) for each in (project, copy)}
    assert len(identities) == 1
    for file in ("board/forced.h", "gnc/include/track.h", "gnc/src/track.c"):
        edit(project / file, "\n", "\n\n")
        identities.add(identity_of(load_navigator(project / "navigator.toml")))
    assert len(identities) == 4
