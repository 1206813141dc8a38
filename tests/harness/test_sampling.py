"""Which steps the slow engines play, and that `pil` claims no more than those."""

import dataclasses
from xml.etree import ElementTree

import numpy as np
import pytest

from flightground import api
from flightground.trial.checks import judge
from flightground.trial.plan import Plan
from flightpil.analysis import pieces, sample
from flightpil.analysis.extremes import extreme_steps
from flightpil.analysis.survey import survey_tape
from flightpil.base.errors import BadInput, TargetError
from flightpil.build import survey as survey_build
from flightpil.build.toolchain import bundled_host_toolchain
from flightpil.records.tape import write_tape
from support.flights import flightsw, quick_scenario, record, summary, thorough
from support.long_toy import STEPS, add_to_twin, long_toy, trial_of
from support.toy import copy_toy, edit

pytest_plugins = ["pytester"]


def played(trial, role):
    return set(trial.tapes[0].replays[role].steps.tolist())


def failures(trial, **plan):
    return [str(check) for check in judge(trial.tapes[0], Plan(**plan)) if not check.passed]


def test_a_sampled_run_says_so_everywhere_and_a_full_one_does_not(tmp_path):
    case, out = long_toy(tmp_path / "toy"), tmp_path / "out"
    lines = flightsw("pil", case, "--out", out).stdout.splitlines()
    result, suite = summary(out), ElementTree.parse(out / "junit.xml").find("testsuite")
    (toy,) = result["cases"]
    assert (result["complete"], toy["complete"], toy["steps"]) == (False, False, STEPS)
    assert 0 < toy["reference_steps"] < STEPS / 2 and 0 < toy["target_steps"] < STEPS / 2
    assert toy["state_bytes"] == 48 and toy["work_bytes"] > 16
    assert {"bit_identical", "stack_bytes"} <= set(toy["sampled_figures"])
    (engines,) = toy["tapes"]
    assert {"operations", "busiest_period"} <= set(engines["target"]["sampled_figures"])
    assert engines["c"]["sampled_figures"] == []
    assert lines[-2].startswith("PASSED") and "in the steps sampled" in lines[-2]
    assert f"the target a sample of {toy['target_steps']:,}" in lines[-2]
    assert "instructions (sampled)" in lines[4] and "bytes (sampled)" in lines[4]
    assert (suite.get("skipped"), len(suite.findall(".//skipped"))) == ("2", 2)
    assert suite.find(".//property").attrib == {"name": "complete", "value": "false"}
    assert f"{engines['target']['busiest_period']:,} (sampled)" in (out / "report.html").read_text()

    said = flightsw("pil", case, "--full", "--out", out).stdout
    (toy,) = summary(out)["cases"]
    assert summary(out)["complete"] and toy["reference_steps"] == toy["target_steps"] == STEPS
    for text in (said, (out / "junit.xml").read_text(), (out / "report.html").read_text()):
        assert "(sampled)" not in text and "steps sampled" not in text


def test_a_long_tape_of_cheap_steps_is_played_whole(tmp_path):
    trial = trial_of(long_toy(tmp_path / "toy", steps=12_000, idle=""))
    assert trial.complete and not failures(trial)


def test_a_branch_of_the_twin_alone_is_caught_with_and_without_knowing_the_fault(tmp_path):
    case, out = long_toy(tmp_path / "toy"), tmp_path / "out"
    add_to_twin(case, "abs(residual_m) > 30.0")
    clean = trial_of(case)
    assert not failures(clean) and 2467 not in played(clean, "reference")
    done = flightsw("pil", case, "--fault", "outlier=1234", "--out", out, expect=1)
    assert "FAIL toy, Python reference" in done.stdout and "First at step 2467" in done.stdout
    (failure,) = failures(from_tape := trial_of_tape(out / "toy.tape", case))
    assert "First at step 2467" in failure and not from_tape.complete


def trial_of_tape(tape, case):
    return trial_of(tape.rename(case.with_name("replayed.tape")))


def test_every_fault_is_played_though_it_changes_no_branch_and_no_value(tmp_path):
    case = long_toy(tmp_path / "toy")
    trial = trial_of(case, "rpi4-emu", ["faults=dropout=0.05"])
    struck = {injection.step for injection in trial.faults.injections}
    assert len(struck) > 50 and not trial.complete
    assert struck <= played(trial, "reference") & played(trial, "target")


@pytest.mark.parametrize(
    "branch",
    [
        "if (input->time_s == 1234.0) { work->noise[0] = 0.0; }",
        # The compiler has no counter for this way through, and it is neither long nor short.
        "if (input->time_s != 1234.0) { work->noise[0] = 0.0; }",
        "work->noise[0] = input->time_s != 1234.0 ? 0.0 : 1.0;",
        "switch ((int)input->time_s) { case 1234: work->noise[0] = 0.0; break; default: break; }",
        "for (int i = 0; i < (input->time_s != 1234.0); i++) { work->noise[0] = 0.0; }",
    ],
    ids=["if", "no else", "conditional", "switch", "a loop that is skipped"],
)
def test_the_survey_finds_the_one_step_of_each_kind_that_takes_a_branch(tmp_path, branch):
    case, _, tape = record(long_toy(tmp_path / "toy", branch, idle=""))
    assert survey_tape(case.navigator, tape).branching_steps.tolist() == [0, 1, 2466, 2467]


def test_a_rare_branch_that_is_wrong_on_the_target_alone_is_caught(tmp_path):
    wrong = "\n#ifdef __aarch64__\nstate->x[0] += 1e-9;\n#endif\n"
    # The second branch keeps the step's work ordinary, so that only the branch can choose it.
    branches = f"if (input->time_s == 1234.0) {{ {wrong} }} if (input->time_s != 1234.0) {{}}"
    trial = trial_of(long_toy(tmp_path / "toy", branches), "rpi4-emu")
    (failure,) = failures(trial)
    assert "rpi4-emu" in failure and "First at step 2466" in failure and not trial.complete


def test_the_sample_holds_the_costliest_step_and_the_busiest_period(tmp_path):
    # One step is the longest; two others, which share a second, are together longer.
    turns = (
        "(input->time_s == 777.0) * (input->kind == TOY_KIND_MEASURE) * 90"
        " + (input->time_s == 1234.0) * 60 + (input->time_s > 1500.0) * (input->kind == 1) * 70"
        " + (input->time_s < 500.0) * (input->kind == 2) * 70"
    )
    case = long_toy(tmp_path / "toy", f"for (volatile int i = 0; i < {turns}; i++) {{}}")
    sampled, full = (trial_of(case, "rpi4-emu", full=full).tapes[0] for full in (False, True))
    assert sampled.is_sampled("target") and {1553, 2466, 2467} <= set(sampled.target.steps)
    assert sampled.busiest("target") == full.busiest("target")
    assert sampled.target.costs.max() == full.target.costs.max()


def test_a_jump_stands_out_in_a_wide_field_though_its_value_is_ordinary():
    _, _, tape = record(quick_scenario("cruise"))
    inputs = np.zeros(5000, [("kind", "u4"), ("wide", "f8", 100)])
    inputs["wide"] = 1e3 * np.sin(np.arange(5000)[:, None] / 300 + np.arange(100))
    inputs["wide"][3333, 7] *= 0.9
    inputs["wide"][4444, 9] = np.nan
    outputs = np.zeros(5000, [("flag", "u4")])
    found = extreme_steps(dataclasses.replace(tape, inputs=inputs, outputs=outputs))
    assert {3333, 3334} & set(found[:8]) and 3333 in found and 4444 in found[:8]


def test_no_result_depends_on_the_number_of_cores(tmp_path, monkeypatch):
    case = long_toy(tmp_path / "toy")
    add_to_twin(case, "input.time_s > 1200.0")
    results = []
    for cores in (1, 3):
        monkeypatch.setattr(pieces, "cores", lambda cores=cores: cores)
        (tape,) = trial_of(case, "rpi4-emu").tapes
        reference, target = tape.replays["reference"], tape.target
        results.append(
            [reference.steps.tolist(), reference.comparison, target.costs.tolist(), target.facts]
        )
    assert results[0] == results[1] and results[0][1].differing_steps > 100


def test_the_allowance_is_for_the_case_and_not_for_each_agent(monkeypatch):
    scenario = quick_scenario("swarm")
    case, _, tape = record(scenario)
    one_agent = int(sample.engine_work(tape, survey_tape(case.navigator, tape), False).sum())
    monkeypatch.setattr(sample, "ALLOWANCE", 2 * one_agent)
    monkeypatch.setattr(sample, "SAMPLE_WORK", one_agent // 10)
    trial = trial_of(scenario)
    assert len(trial.tapes) > 2 and trial.tapes[0].is_sampled("reference")


def test_an_error_in_the_twin_is_blamed_though_another_process_met_it(tmp_path, monkeypatch):
    monkeypatch.setattr(pieces, "cores", lambda: 2)
    case = long_toy(tmp_path / "toy")
    add_to_twin(case, "1.0 / (input.time_s - 2000.0) > 9.0")
    with pytest.raises(BadInput, match=r"toy\.py, line \d+: ZeroDivisionError"):
        trial_of(case)


def test_a_crash_in_a_later_piece_names_the_tapes_own_step(tmp_path):
    crash = "\n#ifdef __aarch64__\n*(volatile int *)8 = 1;\n#endif\n"
    case = long_toy(tmp_path / "toy", f"if (input->time_s == 1234.0) {{ {crash} }}")
    with pytest.raises(TargetError, match=r"246[56]\b.*SIGSEGV"):
        trial_of(case, "rpi4-emu")


def test_a_tolerance_bounds_the_drift_of_the_whole_run(tmp_path):
    drift = "#ifdef __aarch64__\nstate->config.noise_variance_m2 += 1e-7;\n#endif"
    case = long_toy(tmp_path / "toy", drift)
    in_pieces = trial_of(case, "rpi4-emu").tapes[0].target.comparison
    tolerance = 2 * in_pieces.worst.sigmas
    trial = trial_of(case, "rpi4-emu", tolerance=tolerance)
    (failure,) = failures(trial)
    assert "beyond the tolerance" in failure and trial.steps("target") == STEPS


def test_a_tolerance_does_not_excuse_the_twin_from_a_stored_tape(tmp_path):
    case = copy_toy(tmp_path / "toy")
    write_tape(case.with_name("toy.tape"), record(case)[2])
    edit(case.with_name("toy.py"), "sqrt(state.ud[0][0])", "sqrt(state.ud[0][0]) * (1 + 3e-16)")
    (failure,) = failures(trial_of(case.with_name("toy.tape"), tolerance=1e-3))
    assert "Python reference" in failure
    edit(case.with_name("toy.c"), "sqrt(state->ud[0])", "sqrt(state->ud[0]) * (1 + 3e-16)")
    assert not failures(trial_of(case.with_name("toy.tape"), tolerance=1e-3))


def test_a_navigator_that_cannot_resume_is_played_unbroken(tmp_path):
    case = long_toy(tmp_path / "toy", "state->x[0] += work->noise[0];")
    first = "    status = Status.BAD_KIND\n"
    edit(case.with_name("toy.py"), first, f"    state.x[0] += work.noise[0][0]\n{first}")
    trial = trial_of(case)
    assert trial.complete and not failures(trial)
    assert "outside its state" in trial.warnings[0]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("\n#error not for this compiler\n", "could not build"),
        ("if (input->time_s == 9.0) { __builtin_trap(); }", "stopped"),
        ('__builtin_printf("hello");', "standard output"),
    ],
    ids=["compile error", "crash", "printing"],
)
def test_without_a_survey_every_step_is_played(tmp_path, statement, cause):
    trial = trial_of(long_toy(tmp_path / "toy", f"#ifdef FSW_SMALL\n{statement}\n#endif"))
    assert trial.complete and cause in trial.warnings[0]


@pytest.mark.parametrize("host", ["aarch64-macos", thorough("x86_64-macos")])
def test_the_survey_links_for_other_hosts(toy, monkeypatch, host):
    toolchain = bundled_host_toolchain().with_flags(("-target", host, "-Wall", "-Werror"))
    monkeypatch.setattr(survey_build, "bundled_host_toolchain", lambda: toolchain)
    program = survey_build.build_survey(record(toy)[0].navigator).read_bytes()
    assert program.startswith(b"\xcf\xfa\xed\xfe") and b"__llvm_prf_cnts" in program


@pytest.mark.thorough
def test_pytest_lists_the_tests_that_passed_on_a_sample(tmp_path, pytester):
    case = long_toy(tmp_path / "toy")
    pytester.makepyfile(
        f"""
        def test_some(pil_target):
            pil_target.assert_equivalent({str(case)!r})

        def test_all(pil_target):
            pil_target.assert_equivalent({str(case)!r}, full=True)
        """
    )
    done = pytester.runpytest_inprocess("--pil-target=c", "--junitxml=junit.xml")
    done.assert_outcomes(passed=2)
    (line,) = [line for line in done.outlines if "steps sampled" in line]
    assert "test_some" in line
    (noted,) = ElementTree.parse(pytester.path / "junit.xml").findall(".//testcase[properties]")
    assert noted.get("name").startswith("test_some")
    with api.open_target() as host, pytest.raises(BadInput, match="finite"):
        host.assert_equivalent(case, tolerance=np.inf)
