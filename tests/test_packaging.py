"""An installed flightsw works away from the checkout."""

import os
import re
import shlex
import subprocess
import sys
import zipfile

import pytest

from flightground.cases.load import built_in_scenarios
from support.flights import quick_scenario, summary
from support.manual import code_blocks
from support.plain_install import folder_that_hides_extras
from support.sources import ROOT
from support.toy import edit


def python(*arguments, expect=0, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == expect, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Runs `flightsw` or `pytest` on a wheel that was built from the sdist, with no extra."""
    folder = tmp_path_factory.mktemp("wheel")
    python("-m", "build", "--no-isolation", "--outdir", folder, ROOT, cwd=folder)
    (wheel,) = folder.glob("*.whl")
    site = folder / "site"
    python("-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel)
    (metadata,) = site.glob("flightsw-*.dist-info/METADATA")
    needs_brahe = re.findall(r"^Requires-Dist: brahe.*", metadata.read_text(), re.M)
    assert needs_brahe and all("extra ==" in line for line in needs_brahe)
    paths = [site, folder_that_hides_extras(folder)]
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}
    probe = "from flightpil.base.files import DATA_ROOT; print(DATA_ROOT)"
    assert python("-c", probe, env=variables, cwd=folder).startswith(str(site.resolve()))
    programs = {"flightsw": [site / "bin/flightsw"], "pytest": ["-m", "pytest"]}

    def run(program, *arguments, **options):
        return python(*programs[program], *arguments, env=variables, **options)

    return run


def apply_diff(folder, diff):
    for name, change in re.findall(r"^--- (.*)\n((?:(?!---).*\n)+)", diff, re.M):
        lines = change.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != sign) for sign in "+-")
        edit(folder / name, old, new)


def test_the_wheel_runs_pil_and_the_tutorial(installed, tmp_path):
    """One test, so that the wheel is built once however tests are shared among processes."""
    assert set(built_in_scenarios()) <= set(installed("flightsw", "list", cwd=tmp_path).split())
    scenarios = [quick_scenario("cruise"), "rendezvous-manoeuvre"]
    installed("flightsw", "pil", *scenarios, "--out", "out", cwd=tmp_path)
    assert summary(tmp_path / "out")["passed"]
    assert "brahe is not installed" in summary(tmp_path / "out")["notices"][0]["text"]

    folder, said = tmp_path, ""
    for language, text in code_blocks("own-navigator.md"):
        if language == "diff":
            apply_diff(folder, text)
            continue
        for line in text.splitlines():
            words = shlex.split(line, comments=True)
            if words[0] == "cd":
                folder /= words[1]
            else:
                said += installed(*words, cwd=folder, expect=2 * ("exits with 2" in line))
    assert "Write `x * x`" in said and "2 passed" in said
    assert summary(folder / "build/pil")["cases"][0]["steps"] == 60
    campaign = summary(folder / "build/campaign")
    assert campaign["settings"]["sensor_bias_m"] == 7.0
    assert 0.7 < campaign["nees"] < 1.3
    assert summary(folder / "build/run")["position_error_m"] < 7.0


@pytest.mark.thorough
def test_the_wheel_reviews_and_exports_a_users_navigator(installed, tmp_path):
    installed("flightsw", "new", "fresh", cwd=tmp_path)
    for navigator in ("fresh", ROOT / "examples/attitude"):
        installed("flightsw", "review", navigator, "--out", "review", cwd=tmp_path)
    installed("flightsw", "export", "fresh", ROOT / "examples/attitude", cwd=tmp_path)
    subprocess.run(["make", "-s", "-C", tmp_path / "build/export", "check"], check=True)


@pytest.mark.thorough
def test_the_wheel_takes_c_alone(installed, tmp_path):
    _, commands = code_blocks("existing-c.md")[0]
    for line in commands.splitlines():
        said = installed(*shlex.split(line), cwd=tmp_path)
    assert "PASSED: Host C and cortex-m4-emu" in said


def test_a_wheel_from_a_git_url_has_every_file_that_is_committed(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--wheel-dir", tmp_path]
    python("-m", "pip", "wheel", *options, f"git+{ROOT.as_uri()}")
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name.removeprefix("flightpil/data/") for name in archive.namelist()}
    folders = ["flightsw", "ground", "pil", "c_core", "toolchain"]
    command = ["git", "ls-tree", "-r", "--name-only", "HEAD", *folders]
    committed = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    wanted = {re.sub(r"^(ground|pil)/(?=flight)", "", name) for name in committed}
    assert len(wanted) > 100 and wanted - packed == set()
