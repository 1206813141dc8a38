"""An agent's motion, lines and findings, each against a form that is worked out apart."""

import erfa
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flightsw.models.earth_orbit import EARTH_ORBIT_MOON_GM_KM3_S2, EARTH_ORBIT_SUN_GM_KM3_S2
from flightsw.navigators.swarm.records import Outcome
from flightsw.num.status import Status
from support.moments import answers, in_c, moment
from support.twins import Twins

motion, watch, earth = in_c("swarm/motion"), in_c("swarm/watch"), Twins("models/earth_orbit")
lunisolar = Twins("models/lunisolar")
HIGH = np.array([30e3, -20e3, 9e3, 1.7, 2.6, 0.4])
LIGHT_KM_S = 299792.458


@pytest.fixture
def now():
    made = moment("swarm-leo", "sight", "epochs=60", "rounds=2")
    around = made.config["surroundings"]
    around["to_equator"], around["from_ecliptic"] = Rotation.random(2, 0).as_matrix()
    around["is_tilted"], around["high_km"], around["epoch_centuries"] = 1, 2e4, 0.27
    made.config["field"]["j2"] = made.config["field"]["j3"] = made.config["field"]["j4"] = 0.0
    return made


def flown(now, x, start_s, end_s, bodies=True):
    around, gms = (
        now.config["surroundings"],
        (EARTH_ORBIT_SUN_GM_KM3_S2, EARTH_ORBIT_MOON_GM_KM3_S2),
    )

    def slope(time_s, x):
        places = np.zeros(3), np.zeros(3)
        later = around.copy()
        later["epoch_centuries"] += time_s / (36525 * 86400)
        earth.place_bodies(later, 0.0, *places)
        pull = -now.config["field"]["mu_km3_s2"] * x[:3] / np.linalg.norm(x[:3]) ** 3
        for gm, place in zip(gms, places, strict=True):
            body = place @ around["to_equator"]
            for sign, offset in ((1, body - x[:3]), (-1, body)):
                pull += bodies * sign * gm * offset / np.linalg.norm(offset) ** 3
        return np.r_[x[3:], pull]

    return solve_ivp(slope, (start_s, end_s), x, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]


def test_a_high_orbit_is_predicted_and_looked_at_among_a_moving_sun_and_moon(now):
    estimate, line, span_s = now.work["estimate"], now.input["line"], 7.5 * now.config["max_step_s"]
    estimate["x"], estimate["time_s"], line["time_s"] = HIGH, 5e5, 5e5 + span_s
    wanted = flown(now, HIGH, 5e5, 5e5 + span_s)
    assert motion.look(now.config, estimate, line, 0.0, now.work) == Status.OK
    observer = np.r_[line["observer_position_km"], line["observer_velocity_km_s"]]
    assert now.work["view"]["x"] + observer == pytest.approx(wanted, rel=0, abs=1e-9)
    assert motion.predict(now.config, 5e5, span_s, now.work) == Status.OK
    assert estimate["x"] == pytest.approx(wanted, rel=0, abs=1e-9)


def test_an_orbit_is_high_by_its_semi_major_axis(now):
    field, around = now.config["field"], now.config["surroundings"]
    axis_km = 1 / (2 / np.linalg.norm(HIGH[:3]) - HIGH[3:] @ HIGH[3:] / field["mu_km3_s2"])
    limits = [(around["high_km"], share * axis_km) for share in (0.0, 0.999, 1.001)]
    assert answers(lambda: earth.is_high(field, around, HIGH), *limits) == [False, True, False]


@pytest.mark.parametrize("radii", [1.0, 1.1])
def test_an_observer_in_orbit_falls_during_a_delay_and_one_on_the_ground_does_not(now, radii):
    line, view = now.input["line"], now.work["view"]
    start = np.r_[radii * now.config["field"]["radius_km"] * np.array([0.6, 0, 0.8]), 0.0, 7.0, 0.0]
    line["observer_position_km"], line["observer_velocity_km_s"] = start[:3], start[3:]
    view["x"] = -start
    motion.delay_observer(now.config, line, 0.3, view)
    straight = start + 0.3 * np.r_[start[3:], np.zeros(3)]
    wanted = flown(now, start, 0.0, 0.3, bodies=False) if radii > 1 else straight
    assert -view["x"] == pytest.approx(wanted, rel=0, abs=1e-6)


def test_light_shows_the_target_where_it_was(now):
    view, back = (
        now.work["view"],
        np.eye(6) - np.linalg.norm(HIGH[:3]) / LIGHT_KM_S * np.eye(6, k=3),
    )
    view["x"], view["transition"] = HIGH, np.arange(36.0).reshape(6, 6)
    motion.allow_for_light(view)
    assert view["x"] == pytest.approx(back @ HIGH, rel=1e-12)
    assert view["transition"] == pytest.approx(back @ np.arange(36.0).reshape(6, 6))


def test_the_noises_of_a_step_and_of_a_line_add_up(now):
    config, line, p = now.config, now.input["line"], np.zeros((6, 6))
    config["acceleration_noise_km2_s3"], config["period_s"] = 0.3, 4.0
    config["position_noise_km2"], config["velocity_noise_km2_s2"] = 5.0, 7.0
    motion.add_process_noise(config, 6.0, p)
    white = 0.3 * np.array([[6**3 / 3, 6**2 / 2], [6**2 / 2, 6]])
    assert p == pytest.approx(np.kron(white + 1.5 * np.diag([5.0, 7.0]), np.eye(3)))
    config["angle_sigma_rad"], config["angle_variance_factor"] = 0.02, 3.0
    config["observer_correlation_s"], line["observer_sigma_km"], line["time_s"] = 10.0, 1.5, 94.0
    sideways_km2 = white[0, 0] + 1.5**2 * (1 + 2 * 10.0 / 4.0)
    wanted = 3.0 * 0.02**2 + sideways_km2 / 300.0**2
    assert motion.line_variance(config, line, 100.0, 300.0) == pytest.approx(wanted)


def test_substeps_are_as_few_as_the_longest_allows(now):
    spans = np.array([0.0, 0.5, -0.5, 1.5, -2.5]) * now.config["max_step_s"]
    assert [motion.substeps(now.config, each) for each in spans] == [0, 1, 1, 2, 3]


@pytest.mark.parametrize("widenings", [(0, 0), (3, 0), (0, 4), (3, 4)])
def test_a_finding_travels_whole_in_a_message_and_is_adopted_once(now, widenings):
    found, room = now.work["watch"]["found"].copy(), now.state["message"]["pair"]
    found[...], sent = (2, 1, *widenings, 50.0, 6.0, 70.0, 0.008), np.zeros_like(room)
    watch.write_finding(found, sent)
    assert watch.corrections_told(sent) == sum(widenings)
    if not any(widenings):
        assert not any(sent.tobytes())
        return
    watch.copy_finding(sent, room)
    assert room == sent
    now.state["message"]["terms"]["news"] = now.state["sighted"]["gated"] = 0
    assert watch.watch_close(now.state, 1.0, now.work)
    assert now.work["watch"]["found"] == found
    now.state["watch"] = now.work["watch"]
    assert not watch.watch_close(now.state, 1.0, now.work)


@pytest.mark.parametrize("count", range(4))
@pytest.mark.parametrize("strongest", range(3))
def test_the_news_is_factored_into_as_many_values_as_it_has(now, count, strongest):
    random, terms = np.random.default_rng(count), now.state["message"]["terms"]
    slopes = random.normal(size=(count, 6)) * (1 + 9 * (np.arange(6) == strongest))
    misses, x = random.normal(size=count), now.state["estimate"]["x"]
    terms["news"], x[...] = 0.0, random.normal(size=6)
    for row, miss in zip(slopes, misses, strict=True):
        Twins("filters/information").inform(6, row, row @ x + miss, 1.0, terms["news"])
    rows, residual = np.zeros((3, 6)), np.zeros(3)
    assert watch.factor_news(now.state, 2.0, rows, residual) == count
    assert rows.T @ rows == pytest.approx(2 * slopes.T @ slopes)
    assert rows.T @ residual == pytest.approx(2 * slopes.T @ misses)


@pytest.mark.parametrize(("others", "own", "lacks"), [(1, 1, True), (2, 0, False), (0, 2, False)])
def test_two_lines_are_a_fix(now, others, own, lacks):
    now.state["message"]["terms"]["shares"] = 0.3 * (np.arange(32) < others)
    now.state["sighted"]["used"] = own
    assert watch.lacks_a_fix(now.state) == lacks


@pytest.mark.parametrize("underweighting", [0.0, 0.3])
def test_a_lines_nis_is_that_of_its_dense_innovation(now, underweighting):
    root, line, rows = (
        np.random.default_rng(0).normal(size=(6, 6)),
        now.input["line"],
        np.zeros((2, 6)),
    )
    now.state["estimate"]["p"], now.config["underweighting"] = root @ root.T, underweighting
    view, output, sight = now.work["view"], now.output, in_c("swarm/sight")
    variance = sight.innovate(now.state, line, 900.0, rows, now.work, output)
    noise = motion.line_variance(now.config, line, float(now.state["estimate"]["time_s"]), 900.0)
    predicted, residual = rows @ root @ root.T @ rows.T, view["across"] @ view["seen"]
    spread = predicted + noise * np.eye(2)
    assert rows == pytest.approx(view["across"] @ view["transition"][:3] / 900.0)
    assert output["nis"] == pytest.approx(residual @ np.linalg.solve(spread, residual))
    assert output["residual_sigma_rad"] == pytest.approx(np.sqrt(np.diag(spread)))
    assert variance == pytest.approx(
        noise + underweighting * np.trace(predicted) / 2, rel=1e-9, abs=0
    )
    sighted, output["outcome"] = np.zeros_like(now.state["sighted"]), Outcome.GATED
    sight.note_line(0.25, rows, output, sighted)
    assert (sighted["used"], sighted["gated"]) == (0, 1)
    assert (sighted["rows"][:2] == 2 * rows).all()
    assert sighted["residual"][:2] == pytest.approx(2 * residual)


def test_each_periodic_term_of_the_moon_has_its_size_in_erfas_longer_series():
    centuries, ours = np.random.default_rng(0).uniform(-0.5, 0.5, 1500), np.zeros((1500, 3))
    for when, place in zip(centuries, ours, strict=True):
        lunisolar.moon_position(when, place)
    theirs = erfa.moon98(erfa.DJ00, centuries * erfa.DJC)["p"] * erfa.DAU / 1e3
    found, wanted = erfa.p2s(ours), erfa.p2s(theirs @ erfa.ecm06(erfa.DJ00, 0.0).T)
    angles = np.array(
        [each(centuries) for each in (erfa.fal03, erfa.falp03, erfa.faf03, erfa.fad03)]
    )
    # Multiples of the Moon's anomaly, the Sun's, the angle from the node and the elongation.
    both = [(1, 0, 0, 0), (2, 0, 0, 0), (1, 0, 0, -2), (0, 0, 0, 2), (2, 0, 0, -2)]
    both += [(1, 1, 0, -2), (1, 0, 0, 2), (0, 1, 0, -2)]
    ahead = [(1, -1, 0, 0), (0, 0, 0, 1), (1, 1, 0, 0), (0, 1, 0, 0), (0, 0, 2, 0)]
    misses = [
        (erfa.anpm(found[0] - wanted[0]) / erfa.DAS2R, np.sin([*both, *ahead] @ angles)),
        ((found[1] - wanted[1]) / erfa.DAS2R, np.sin([(0, 0, 1, 0), (0, 0, 1, -2)] @ angles)),
        (found[2] - wanted[2], np.cos(both @ angles)),
    ]
    for miss, terms in misses:  # In arcsec or km. The smallest term is 110.
        assert np.abs(np.linalg.lstsq(terms.T, miss)[0]).max() < 30
        assert np.abs(miss.mean()) < 30
    assert misses[1][0].std() < 100


def test_the_sun_is_within_half_an_arcminute_of_erfas():
    centuries, ours = np.linspace(-0.5, 0.5, 203), np.zeros((203, 3))
    for when, place in zip(centuries, ours, strict=True):
        lunisolar.sun_position(when, place)
    theirs = -erfa.epv00(erfa.DJ00, centuries * erfa.DJC)[0]["p"] * erfa.DAU / 1e3
    misses_km = ours - theirs @ erfa.ecm06(erfa.DJ00, 0.0).T
    assert np.sqrt((misses_km**2).sum(axis=1).mean()) < 30 * erfa.DAS2R * 149.6e6
