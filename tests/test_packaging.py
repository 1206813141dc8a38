"""An installed flightsw works away from the checkout."""

import os
import subprocess
import sys

from support.flights import quick_scenario, summary
from support.sources import ROOT


def test_a_wheel_built_from_the_sdist_runs_pil(tmp_path):
    def python(*arguments, **options):
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, capture_output=True, text=True, **options
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    python("-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    site = tmp_path / "site"
    python("-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel)
    installed = os.environ | {"PYTHONPATH": str(site)}
    data_root = python(
        "-c", "from flightpil.files import DATA_ROOT; print(DATA_ROOT)", env=installed
    )
    assert data_root.startswith(str(site.resolve()))
    python(site / "bin/flightsw", "pil", quick_scenario("cruise"), "--out", "out", env=installed)
    assert summary(tmp_path / "out")["passed"]
