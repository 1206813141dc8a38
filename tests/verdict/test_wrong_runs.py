"""Runs that are wrong must fail, by the right check, and say why."""

import math

import numpy as np
import pytest
import tomli_w

from flightground.base.units import ARCSEC_RAD, DAY_S
from flightground.flight.diagnosis import explain
from support.flights import flightsw, summary
from support.operations import SHORT
from support.outside import outside
from support.spoilt import drop_truth, failed, judged
from support.starter import new_navigator

RENDEZVOUS = "rendezvous-leo1-ro1"
ANGLES = ("azimuth_rad", "elevation_rad")


def times(factor):
    return lambda value: value * factor


def plus(offset):
    return lambda value: value + offset


@pytest.mark.parametrize(
    ("scenario", "changes", "nees"),
    [
        (RENDEZVOUS, {"azimuth_rad": times(-1)}, 5388),
        (RENDEZVOUS, dict.fromkeys(ANGLES, times(math.pi / 180)), 2501),
        (RENDEZVOUS, {"time_s": plus(3.0)}, 48),
        ("swarm-leo-short", {"ra_rad": plus(3e-4)}, 38),
    ],
)
def test_an_error_beyond_the_covariance_fails(spoilt, scenario, changes, nees):
    flight, verdict = judged(spoilt(scenario, **changes))
    assert verdict["truth"].failed and not verdict["truth"].partial
    assert verdict["truth"].figure == pytest.approx(nees, rel=0.02)
    assert explain(flight, verdict).causes


@pytest.mark.parametrize(
    ("scenario", "changes", "words"),
    [
        (RENDEZVOUS, {"azimuth_rad": times(-1)}, "moved dix by -7"),
        (RENDEZVOUS, dict.fromkeys(ANGLES, times(math.pi / 180)), "elevation residuals wander"),
        ("swarm-leo-short", {"ra_rad": plus(3e-4)}, "of observer 3 have a mean"),
        ("cislunar-follower", {"azimuth_rad": times(-1)}, "more likely a wrong model"),
        ("cislunar-follower", {"azimuth_rad": plus(0.01)}, "elevation residuals have a mean"),
        ("cruise-mars", {"azimuth_rad": plus(15 * ARCSEC_RAD)}, "mean NIS is 3.6"),
        # Too small for the NIS to show.
        ("cruise-mars", {"azimuth_rad": plus(4 * ARCSEC_RAD)}, "the azimuth residuals"),
    ],
)
def test_spoilt_angles_fail_with_no_truth(spoilt, scenario, changes, words):
    flight, verdict = judged(spoilt(scenario, truth=False, **changes))
    assert "residuals" in failed(verdict) and words in " ".join(verdict.problems())
    assert any("bias" in cause or "sign" in cause for cause in explain(flight, verdict).causes)


def test_a_clock_offset_that_leaves_no_trace_is_not_claimed_to_be_ruled_out(spoilt):
    _, verdict = judged(spoilt(RENDEZVOUS, truth=False, time_s=plus(3.0)))
    assert verdict["truth"].status == "not made" and not verdict.summary()["complete"]
    assert "clock offset" in verdict.headline("")


def test_understated_noise_is_told_from_a_bias(spoilt):
    random, extra_rad = np.random.default_rng(1), 5 * ARCSEC_RAD * math.sqrt(2.5**2 - 1)
    noisier = dict.fromkeys(ANGLES, lambda value: random.normal(value, extra_rad))
    flight, verdict = judged(spoilt("cruise-mars", truth=False, **noisier))
    assert verdict["residuals"].failed
    assert explain(flight, verdict).causes[0].startswith("understated noise")


@pytest.mark.parametrize(
    ("max_burn_m_s", "words"),
    [(0, "FAILED: measurements: 72 of the last 112"), (1000, "was not made as stated")],
)
def test_a_burn_that_the_data_lack_is_named_and_dated(spoilt, tmp_path, max_burn_m_s, words):
    burn_s = 0.85 * 21_810_000
    burn = f"manoeuvres=[{{time_s={burn_s},change_m_s=[10.0,0.0,0.0],sigma_m_s=0.01}}]"
    folder, out = spoilt("cruise-mars", truth=False), tmp_path / "out"
    options = "--set", burn, "--set", f"max_burn_m_s={max_burn_m_s}", "--out", out
    printed = flightsw("run", folder, *options, expect=1).stdout
    assert words in printed and ("ends diverged" in printed) == (max_burn_m_s == 0)
    found = summary(out)
    statuses = {check["name"]: check["status"] for check in found["checks"]}
    assert (statuses["health"], statuses["truth"]) == ("failed", "not made")
    # The craft coasts blind for ten days between two passes.
    assert burn_s < found["explanation"]["began_s"] < burn_s + 11 * DAY_S
    assert found["explanation"]["residual"] == "azimuth"
    assert "burn" in found["explanation"]["causes"][0]
    assert "What went wrong" in (out / "report.html").read_text()


def test_a_gate_that_passes_nothing_fails():
    flight, verdict = judged("cruise-mars", "legs=2", "gate_nis=1e-9")
    assert verdict["measurements"].failed
    assert "no measurement was used" in verdict.headline("")
    assert "gate" in explain(flight, verdict).causes[0]


@pytest.mark.parametrize("name", SHORT)
def test_a_run_with_everything_inhibited_fails(name):
    _, verdict = judged(SHORT[name].scenario, *SHORT[name].overrides, "inhibit=[{from_s=0}]")
    assert verdict["measurements"].failed and "no measurement" in verdict["measurements"].detail


def test_a_users_nis_is_judged_with_no_truth(tmp_path):
    scenario, case = new_navigator(tmp_path), tmp_path / "case"
    flightsw("simulate", scenario, "--set", "true_sensor_sigma_m=200", "--out", case)
    drop_truth(case)
    flight, verdict = judged(case)
    assert failed(verdict) == {"residuals"}
    assert verdict["residuals"].figure == pytest.approx((200 / 2) ** 2, rel=0.3)
    assert explain(flight, verdict).pattern == "noisy"


def test_a_filter_that_an_outlier_ruined_has_not_recovered(tmp_path):
    flight, verdict = judged(new_navigator(tmp_path), "faults=outlier=58")
    assert verdict["truth"].failed and verdict.figures["outlier_not_recovered"] == 1
    assert explain(flight, verdict).began_s == 580.0


def test_a_fault_that_never_struck_is_named_on_the_terminal(tmp_path):
    printed = flightsw("run", new_navigator(tmp_path), "--fault", "all", "--out", tmp_path / "out")
    assert "never injected, so nothing is known of them: outlier" in printed.stdout


def test_a_real_telescope_track_with_a_clock_error_fails(tmp_path):
    orbit = {"path": str(outside("gps/code-2020-09-17.sp3")), "object": "G16"}
    track = str(outside("gps/g16-telescope.tdm"))
    settings = {
        "agents": 1,
        "epoch": "2020-09-17T04:19:56.716 UTC",
        "frame": "EME2000",
        "period_s": 7.5,
        "angle_sigma_mrad": 1e3 * ARCSEC_RAD,
        "stations": {"UTA-ASTRIANet-02": [32.90305556, 254.4704444, 2225.04]},
    }
    files = {"measurements": track, "prior": orbit, "truth": orbit}
    case = {"format_version": 1, "navigator": "swarm", "files": files, "settings": settings}
    (tmp_path / "case.toml").write_text(tomli_w.dumps(case))
    flight, verdict = judged(tmp_path)
    assert failed(verdict) == {"truth"} and verdict["truth"].figure > 1000
    assert any("clock" in cause for cause in explain(flight, verdict).causes)
