"""The benchmarks' own checks can fail."""

import pytest

from bench import Goal, dense_goals, release_goals, structured_goals
from costs import rises
from run_counts import PAPER_RUNS
from steps import builds, race
from steps.problem import OUR_FORMS, make_problem, make_structured_problem


def test_a_rise_of_over_3_percent_or_a_new_operation_fails_the_cost_baseline():
    baseline = {"cruise-D": {"measure": 1000, "select": 1000}}
    assert rises(baseline, {"cruise-D": {"measure": 1030, "select": 500}}) == []
    assert rises(baseline, {"cruise-D": {"measure": 1031, "reset": 5}}) == [
        "cruise-D measure: 1,031, up 3.1%",
        "cruise-D reset: 5, with no baseline",
    ]


def test_a_goal_can_be_missed():
    assert [Goal("", figure, "at least", 2.0).met for figure in (1.99, 2.0)] == [False, True]
    assert [Goal("", figure, "under", 5.5).met for figure in (5.4, 5.5)] == [True, False]


def test_each_goal_is_judged_against_its_own_peer():
    ours = {"udu": 10, "square_root": 20, "unscented": 30}
    eigen = {"textbook": 19, "square_root": 19, "unscented": 30, "blocked": 10}
    figures = {"flightsw": ours, "Eigen": eigen}
    assert [each.met for each in dense_goals(6, "", figures)] == [True, False, True]
    assert [each.met for each in structured_goals("", figures)] == [False, True]
    for share, met in ((0.66, True), (0.67, False)):
        counts = {run.scenario: share * run.released_instructions for run in PAPER_RUNS}
        assert {each.met for each in release_goals(counts)} == {met}


@pytest.mark.thorough
def test_the_tuned_build_matches_filterpy_on_the_structured_problem():
    problem = make_structured_problem(20)
    for form in problem.our_forms:
        contender = builds.HostSteps(builds.ours_on_host(15), problem, form)
        contender.start()
        contender.play(20)
        race.check("ours", problem, form, 20, contender.estimate())


@pytest.mark.parametrize(("states", "portable"), [(12, False), (6, True)])
def test_the_tuned_and_the_portable_build_match_filterpy(states, portable, tmp_path):
    # The C library's own header cannot be read by a GCC that hides its name.
    (tmp_path / "math.h").write_text("double sqrt(double x);")
    flags = ("-U__GNUC__", f"-I{tmp_path}") if portable else ()
    problem, library = make_problem(states, 20), builds.ours_on_host(states, flags)
    small = builds.ours_on_host(states, ("-O0",))
    for form in OUR_FORMS:
        contenders = [builds.HostSteps(each, problem, form) for each in (library, small)]
        for contender in contenders:
            contender.start()
            contender.play(20)
        found, plain = (each.estimate() for each in contenders)
        assert [each.tobytes() for each in found] == [each.tobytes() for each in plain]
        race.check("ours", problem, form, 20, found)
        with pytest.raises(RuntimeError, match="differs from FilterPy"):
            race.check("ours", problem, form, 19, found)
