"""The benchmarks' own checks can fail."""

import pytest

from bench import Goal
from costs import rises
from steps import builds, race
from steps.problem import FORMS, make_problem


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


@pytest.mark.parametrize(("states", "portable"), [(12, False), (6, True)])
def test_the_tuned_and_the_portable_build_match_filterpy(states, portable, tmp_path):
    # The C library's own header cannot be read by a GCC that hides its name.
    (tmp_path / "math.h").write_text("double sqrt(double x);")
    flags = ("-U__GNUC__", f"-I{tmp_path}") if portable else ()
    problem, library = make_problem(states, 20), builds.ours_on_host(states, flags)
    small = builds.ours_on_host(states, ("-O0",))
    for form in FORMS:
        contenders = [builds.HostSteps(each, problem, form) for each in (library, small)]
        for contender in contenders:
            contender.start()
            contender.play(20)
        found, plain = (each.estimate() for each in contenders)
        assert [each.tobytes() for each in found] == [each.tobytes() for each in plain]
        race.check("ours", problem, form, 20, found)
        with pytest.raises(RuntimeError, match="differs from FilterPy"):
            race.check("ours", problem, form, 19, found)
