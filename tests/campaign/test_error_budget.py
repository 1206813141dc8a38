"""`campaign --error-budget`, on a filter that allows for none of the errors that it is given."""

import pytest

from support.flights import flightsw, summary
from support.sources import ROOT

pytestmark = pytest.mark.thorough

WARY = ROOT / "examples/wary"
UNAWARE = ["biases={sigmas=[0.0,0.0,0.0,0.0,0.0,0.0]}", "true_burns=[]", "measurements=60"]


def campaign(out, *settings, more=(), expect=0):
    options = [word for each in (*UNAWARE, *settings) for word in ("--set", each)]
    options += ["--runs", 12, "--workers", 1, "--out", out, *more]
    return flightsw("campaign", WARY, *options, expect=expect)


def position_budget(out):
    return {each["source"]: each for each in summary(out)["error_budget"]["position_error_m"]}


def test_a_clock_offset_is_named_and_sized(tmp_path):
    done = campaign(tmp_path, "true_clock_offset_s=20", more=["--error-budget"], expect=1)
    budget = position_budget(tmp_path)
    assert "Error budget of the position: clock offset" in done.stdout
    assert "Error budget" in (tmp_path / "report.html").read_text()
    assert sum(each["share"] for each in budget.values()) == pytest.approx(1.0)
    assert budget["clock offset"]["share"] > 0.8 and budget["outliers"]["share"] < 0.02
    # The craft moves at about 0.53 m/s.
    assert budget["clock offset"]["rms"] == pytest.approx(20 * 0.53, rel=0.15)


def test_with_a_good_clock_the_noise_leads(tmp_path):
    campaign(tmp_path, "true_clock_offset_s=0.01", more=["--error-budget"])
    budget = position_budget(tmp_path)
    assert next(iter(budget)) == "measurement noise" and budget["clock offset"]["share"] < 0.001


def test_a_sweep_has_no_budget(tmp_path):
    done = campaign(tmp_path, more=["--error-budget", "--sweep", "gate_nis=20,30"], expect=2)
    assert "cannot go with --sweep" in done.stderr
