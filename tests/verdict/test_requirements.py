"""Requirements, and the verdicts of campaigns and sweeps."""

import shutil

import numpy as np
import pytest

from flightground.campaign import job
from flightground.campaign.plan import Campaign
from flightpil.base.errors import BadInput
from flightpil.base.options import REQUIRE_PREFIX
from support.flights import flightsw, summary
from support.sources import ROOT
from support.spoilt import failed, judged
from support.starter import new_navigator, rows_of
from support.toy import edit

HERE = job.Venue(workers=1, scheduler=None, timeout_s=60.0)


@pytest.fixture(scope="module")
def drift(tmp_path_factory):
    return new_navigator(tmp_path_factory.mktemp("own"))


def require(*limits):
    return [REQUIRE_PREFIX + each for each in limits]


@pytest.fixture
def campaign(tmp_path, monkeypatch):
    """Gives the summary, with the checks by name. Plots would take most of its time."""
    monkeypatch.setattr(job, "campaign_blocks", lambda *arguments: [])

    def run(scenario, *overrides, runs=20):
        job.run_campaigns([Campaign(str(scenario), overrides, runs=runs)], HERE, tmp_path)
        found = summary(tmp_path)
        return found | {"checks": {check["name"]: check for check in found["checks"]}}

    return run


def test_a_limit_is_held_to_the_final_error_in_any_unit(drift):
    error_m = judged(drift)[1].figures["position_error_m"]
    assert judged(drift, *require(f"position_m={1.01 * error_m}"))[1].passed
    assert judged(drift, *require(f"position_km={1.01e-3 * error_m}"))[1].passed
    for limit in (f"position_m={0.99 * error_m}", f"position_km={0.99e-3 * error_m}", "nees=0"):
        assert failed(judged(drift, *require(limit))[1]) == {"requirements"}


def test_a_missed_limit_sets_the_exit_status_and_the_headline(drift, tmp_path):
    done = flightsw("run", drift, "--require", "velocity_m_s=1e-6", "--out", tmp_path, expect=1)
    assert "FAILED: requirements: velocity_m_s is 0.0" in done.stdout


@pytest.mark.parametrize(
    ("limit", "complaint"),
    [
        ("attitude_deg=1", "attitude_deg cannot be evaluated"),
        ("positon_m=1", "position_m"),
        ("position_m=-1", "0 or more"),
        ("position_m=nan", "finite"),
        ("position_m=inf", "finite"),
        ("position_m=true", "finite number"),
        ("position_m=ten", "finite number"),
        ("position_m", "key=value"),
        ("failure_rate=2", "2% as 0.02"),
        ("percentile=0.99", "as 99"),
        ("percentile=99", "needs a limit"),
        ("position_m=none", "no requirement position_m to lift"),
    ],
)
def test_a_requirement_that_cannot_be_evaluated_is_bad_input(drift, limit, complaint):
    with pytest.raises(BadInput, match=complaint):
        judged(drift, *require(limit))[1].require_evaluated()


def test_a_limit_on_an_error_needs_a_truth_to_the_end(drift, spoilt):
    folder = spoilt(drift)
    with (folder / "case.toml").open("a") as file:
        file.write("\n[requirements]\nposition_m = 100\n")
    assert judged(folder)[1]["requirements"].status == "passed"
    lines = (folder / "truth.csv").read_text().splitlines(keepends=True)
    (folder / "truth.csv").write_text("".join(lines[:20]))
    with pytest.raises(BadInput, match=r"case\.toml, line \d+: .*the truth stops at 190 s"):
        judged(folder)[1].require_evaluated()
    edit(folder / "case.toml", 'truth = "truth.csv"\n', "")
    assert "needs a truth" in flightsw("run", folder, "--out", folder / "out", expect=2).stderr
    assert not (folder / "out/summary.json").exists()


def test_a_built_in_limit_can_be_changed_or_lifted():
    def limits(*changes):
        verdict = judged("pose-envisat", "end_s=60", *require(*changes))[1]
        return {each.name: each.limit for each in verdict.limits}

    assert limits() == {"position_m": 0.05, "attitude_deg": 0.5}
    assert limits("position_m=none", "attitude_deg=2") == {"attitude_deg": 2.0}


def test_a_percentile_lets_just_its_share_of_runs_miss(drift, campaign, tmp_path):
    assert campaign(drift)["passed"]
    errors_m = np.sort([float(row["position_error_m"]) for row in rows_of(tmp_path)])
    two_miss, three_miss = (f"position_m={errors_m[-n] * (1 + 1e-9)}" for n in (3, 4))
    assert campaign(drift, *require(two_miss, "percentile=90"))["passed"]
    assert not campaign(drift, *require(three_miss, "percentile=90"))["passed"]
    assert not campaign(drift, *require(two_miss))["passed"]
    assert campaign(drift, *require(two_miss, "failure_rate=0.1"))["passed"]


def test_too_few_runs_for_a_percentile_are_not_a_plain_pass(drift, campaign):
    found = campaign(drift, *require("position_m=100", "percentile=99"))
    assert "it takes 100 runs" in found["checks"]["requirements"]["detail"]
    assert found["checks"]["requirements"]["status"] == "warned" and not found["complete"]


def test_a_sweep_shows_which_points_meet_a_requirement(drift, tmp_path):
    options = "--sweep", "measurements=1,200", "--require", "velocity_m_s=0.05", "--runs", 10
    printed = flightsw("campaign", drift, *options, "--out", tmp_path, expect=1).stdout
    assert [point["passed"] for point in summary(tmp_path)["sweep"]] == [False, True]
    assert "1 of 2 points passed: measurements=200." in printed


def test_a_mean_nees_over_two_fails_although_every_run_may(drift, campaign):
    found = campaign(drift, "true_density_m2_s3=6e-6", *require("failure_rate=1"), runs=40)
    assert found["nees"] > 2 and found["checks"]["truth"]["status"] == "failed"
    assert not found["passed"]


def test_a_wrong_inertia_taken_as_exact_fails_a_campaign_and_the_attitude_is_given(
    campaign, capsys
):
    found = campaign(
        "pose-envisat", "inertia_error=0.00003", "inertia_sigma=0", "end_s=1500", runs=2
    )
    assert found["checks"]["truth"]["status"] == "failed"
    headline = capsys.readouterr().out.partition("FAILED: ")[2]
    assert headline.startswith("truth: mean NEES") and "deg in attitude" in headline


def test_a_campaign_with_no_truth_is_judged_by_its_residuals(tmp_path):
    scenario, out = new_navigator(tmp_path), tmp_path / "out"
    edit(scenario.with_name("simulator.py"), "return inputs, truth", "return inputs, None")
    assert "no truth" in flightsw("campaign", scenario, "--runs", 5, "--out", out).stdout
    assert summary(out)["failure_rate"] == 0 and not summary(out)["complete"]
    noisy = Campaign(str(scenario), ("true_sensor_sigma_m=20",))
    assert noisy.first_rows[0].score.failed and "mean NIS" in noisy.first_rows[0].note


@pytest.mark.parametrize(("seed", "resumes"), [(0, True), (1, False)])
def test_a_journal_of_the_first_release_resumes_its_own_campaign(tmp_path, capsys, seed, resumes):
    stored = ROOT / "tests/stored/version-1"
    (journal,) = (stored / "journal").glob("unfinished-*.jsonl")
    scenario = shutil.copytree(stored / "programs/drift", tmp_path / "drift")
    shutil.copy(journal, tmp_path)
    overrides = ("measurements=10", *require("position_m=50"))
    assert job.run_campaigns([Campaign(str(scenario), overrides, seed, 8)], HERE, tmp_path)
    assert ("Resuming: 6 of 8" in capsys.readouterr().out) == resumes
    assert (tmp_path / journal.name).exists() != resumes
