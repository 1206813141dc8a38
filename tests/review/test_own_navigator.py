"""The review of a user's navigator, generated or written by hand."""

import dataclasses
import html
import os
import shutil

import pytest

from flightground.review import coverage, equivalence, functions, generated, power_of_ten
from flightground.review.deviations import excuse, read_deviations, refuse_unknown_claims
from flightground.review.exercises import exercises_of
from flightground.review.misra import misra_claim
from flightground.review.subject import subject_named
from flightground.review.twins import Twins
from flightpil.base.errors import BadInput
from support.flights import flightsw, needs, summary
from support.sources import ROOT
from support.toy import copy_toy, edit

VARIED = ROOT / "tests/support/varied"
FAR = "    belief.was_far = 1 if input.range_m > 3.0 else 0\n"
TWO_BREAKS = """\
    for i in range(3):
        if point[0] > SIGMAS_M[i]:
            break
        if offset_m > SIGMAS_M[i]:
            break
"""
TEST_OF_A_RARE_RANGE = """\
from pathlib import Path
from flightground import api

def test_rare(pil_target):
    navigator = api.load_navigator(Path(__file__).with_name("navigator.toml"))
    config, inputs = navigator.new("config"), navigator.new("input", 1)
    config["variance_m2"], inputs["kind"], inputs["range_m"] = 1.0, 1, 77.0
    with pil_target.start(navigator, config) as session:
        assert session.play(inputs).statuses[0] != 0
"""


@pytest.fixture
def varied(tmp_path):
    return shutil.copytree(VARIED, tmp_path / "varied")


def left_after_deviations(subject, claims):
    deviations = read_deviations(subject)
    return [str(each) for claim in claims for each in excuse(claim, deviations).findings]


def test_a_generated_navigator_passes_with_its_python_beside_its_c(varied, tmp_path):
    needs("cppcheck", "gcc", "gcov")
    edit(varied / "varied.py", FAR, FAR.replace("\n", "  # <script>far</script>\n"))
    flightsw("review", varied, "--out", tmp_path / "out")
    checks = {each["name"]: each for each in summary(tmp_path / "out")["checks"]}
    assert (checks["misra"]["status"], checks["coverage"]["status"]) == ("deviates", "passed")
    assert checks["generated"]["figures"]["sensors.c"]
    assert not checks["generated"]["figures"]["num/vector.h"]
    for figures in checks["stack"]["figures"].values():
        assert 0 < figures["worst_bytes"] < 2048 and figures["measured_bytes"] > 0
    assert set(checks["equivalence"]["figures"]) == {"varied as given", "varied spoilt"}
    page = (tmp_path / "out/report.html").read_text()
    assert "<script>far" not in page
    for python in ("def sense(", "def ukf_update(", "def step(", "def belief_is_finite("):
        assert python in html.unescape(page)


def test_a_violation_of_misra_in_the_python_is_found_and_may_be_given_a_reason(varied):
    needs("cppcheck")
    edit(varied / "sensors.py", "    predicted[0] =", TWO_BREAKS + "    predicted[0] =")
    subject = subject_named(str(varied))
    claim = misra_claim(subject.core)
    (left,) = left_after_deviations(subject, [claim])
    assert left.startswith("sensors.c:") and left.endswith(
        ": rule 15.4: for (int32_t i = 0; i < 3; i++) {"
    )
    own = '[[deviation]]\nclaim = "misra"\nfindings = ["sensors.c:*rule 15.4*"]\nreason = "Why."\n'
    (varied / "deviations.toml").write_text(own)
    assert left_after_deviations(subject, [claim]) == []
    edit(varied / "deviations.toml", '"misra"', '"mirsa"')
    with pytest.raises(BadInput, match=r"no claim 'mirsa'\. Did you mean 'misra'"):
        refuse_unknown_claims(read_deviations(subject), ["misra", "stack"])


def test_an_add_on_that_finds_nothing_at_all_has_not_run(tmp_path, monkeypatch):
    subject = subject_named(str(VARIED))
    (tmp_path / "cppcheck").write_text("#!/bin/sh\nexit 0\n")
    (tmp_path / "cppcheck").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert misra_claim(subject.core).not_run == "the add-on missed a known violation"


def test_generated_c_that_was_edited_or_has_no_python_is_found(tmp_path):
    subject = subject_named(str(ROOT / "examples/attitude"))
    assert generated.generated_claim(subject).status == "passed"
    model = subject.core.file_named("models/quaternion.c")
    edited = shutil.copyfile(model.path, tmp_path / "quaternion.c")
    edit(edited, " + ", " - ")
    subject.core.files[subject.core.files.index(model)] = dataclasses.replace(model, path=edited)
    subject.core.files.append(dataclasses.replace(model, name="models/stray.c"))
    assert list(map(str, generated.generated_claim(subject).findings)) == [
        "models/quaternion.c: it is not what its Python generates",
        "models/stray.c: no Python generates it",
    ]


def test_a_line_that_its_case_misses_fails_the_coverage_until_a_test_reaches_it(varied):
    needs("gcc", "gcov")
    rare = "    if input.range_m == 77.0:\n        return fsw.Status.BAD_INPUT\n"
    edit(varied / "varied.py", FAR, FAR + rare)

    def measured():
        subject = subject_named(str(varied))
        counts = coverage.measure(subject.core, exercises_of(subject).runs())
        return coverage.coverage_claim(counts, coverage.scope_of(subject, Twins(subject)))

    assert "your functions: line coverage is" in str(measured().findings[0])
    (varied / "test_rare.py").write_text(TEST_OF_A_RARE_RANGE)
    claim = measured()
    assert (claim.status, claim.figures) == ("passed", {"line": 1.0, "branch": 1.0})


def test_an_assertion_that_a_spoilt_input_breaks_is_a_finding(varied):
    edit(varied / "varied.py", FAR, FAR + "    assert input.range_m >= 0.0\n")
    (failure,) = exercises_of(subject_named(str(varied))).failures
    assert "`input.range_m >= 0.0` failed in step" in failure.text


def test_a_twin_that_raises_on_a_spoilt_input_is_a_finding(tmp_path):
    case = copy_toy(tmp_path / "toy")
    edit(
        case.with_name("toy.py"),
        "    work.one[0][0] =",
        "    int(input.time_s)\n    work.one[0][0] =",
    )
    matrix = equivalence.play_all(exercises_of(subject_named(str(case))).tapes, ["reference"])
    assert matrix.cells == {"toy as given": {"reference": True}, "toy spoilt": {"reference": False}}
    assert "toy.py, line" in matrix.findings[0].text


def test_with_no_case_nothing_is_claimed_of_its_runs(varied):
    (varied / "case.toml").unlink()
    exercises = exercises_of(subject_named(str(varied / "navigator.toml")))
    assert not exercises.tapes and "no case.toml or scenario.toml" in exercises.missing[0]
    assert "no test_*.py" in exercises.runs()


def test_the_cores_deviations_do_not_excuse_c_written_by_hand(tmp_path):
    folder = copy_toy(tmp_path / "toy").parent

    def left():
        subject = subject_named(str(folder))
        return left_after_deviations(subject, power_of_ten.claims(subject.core))

    assert left() == []
    edit(folder / "toy.h", "typedef enum", "#ifdef __cplusplus\n#endif\ntypedef enum")
    assert left() == ["toy.h:7: #ifdef __cplusplus"]
    (folder / "deviations.toml").unlink()
    edit(folder / "toy.c", "(work == NULL) || ", "")
    assert [each.partition(":")[0] for each in left()] == ["your C", "toy_step", "toy.h"]


def test_static_functions_of_one_name_are_each_checked_and_need_a_twin(tmp_path):
    folder = copy_toy(tmp_path / "toy").parent
    edit(folder / "navigator.toml", '["toy.c"]', '["toy.c", "a.c", "b.c"]')
    (folder / "a.c").write_text("static int half(int n) { return n / 2; }\n")
    (folder / "b.c").write_text("static int half(int n) { while (n > 9) { n--; } return n; }\n")
    (folder / "a.py").write_text("def half(n):\n    return n // 2\n")
    subject = subject_named(str(folder))
    assert [each.place for each in power_of_ten.loop_bounds(subject.core)] == ["b.c:1"]
    claim = functions.twins_claim(subject.core, Twins(subject).text_of)
    assert list(map(str, claim.findings)) == ["b.c: half in b.c has no twin"]


def test_an_entry_point_that_accepts_a_null_pointer_is_found(tmp_path):
    folder = copy_toy(tmp_path / "toy").parent

    def failure():
        run = exercises_of(subject_named(str(folder))).runs()["null pointers to toy"]
        return run(os.environ | {"CC": "cc"}, tmp_path)

    assert failure() == ""
    edit(folder / "toy.c", "FSW_NULL_POINTER", "FSW_OK")
    assert "does not refuse" in failure()
