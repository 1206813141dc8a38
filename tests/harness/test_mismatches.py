"""A mismatch names where it begins, and says so when it cannot."""

import shutil
import sys

import numpy as np
import pytest

from flightground import api
from flightground.cases.load import load_case
from flightground.trial import play
from flightground.trial.plan import Plan
from flightground.trial.taping import tape_case
from flightpil.analysis.mismatch.nature import nature_of
from flightpil.analysis.mismatch.twins import Twins
from flightpil.base.errors import BadInput, TargetError
from flightpil.base.options import TargetOptions
from flightpil.build import traced
from flightpil.build.toolchain import host_toolchain
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import built_in_navigators, load_navigator
from support.flights import HOST_C, flightsw, quick_scenario, summary
from support.sources import C_CORE, ROOT
from support.starter import new_navigator
from support.toy import copy_toy, edit

FUSED = "-ffp-contract=fast"
NOISE = "work.noise[v][p] = velocity_variance * span_s / 2.0"
WRONG_NOISE = NOISE.replace("2.0", "2.5")


def origins_of(case, target="host", *cflags, **plan):
    plan = Plan(repeats=0, **plan)
    with open_engines([str(target)], options=TargetOptions(cflags=cflags)) as engines:
        taping = tape_case(load_case(str(case), [], 0), HOST_C, engines, plan)
        return play.play_trial(taping, HOST_C, plan).tapes[0].origins


def line_of(path, text):
    (line,) = [n for n, each in enumerate(path.read_text().splitlines(), 1) if text in each]
    return line


@pytest.fixture
def twin(tmp_path):
    return new_navigator(tmp_path, by_hand=True).with_name("twin.py")


def origin_in(twin):
    origins = origins_of(twin.with_name("scenario.toml"))
    assert list(origins) == ["reference"]
    return origins["reference"]


def test_the_place_is_on_the_terminal_in_the_report_and_in_the_summary(twin, tmp_path):
    edit(twin, NOISE, WRONG_NOISE)
    scenario, out = twin.with_name("scenario.toml"), tmp_path / "out"
    done = flightsw("pil", scenario, "--target", "host", "--out", out, expect=1)
    line = line_of(twin, "def propagate")
    place = f"It begins in step 0, in propagate ({twin}, line {line})"
    for text in (done.stdout, (out / "report.html").read_text(), (out / "junit.xml").read_text()):
        assert place in text and "work.noise[3][0]" in text and "different formula" in text
    (tape,) = summary(out)["cases"][0]["tapes"]
    origin = tape["reference"]["origin"]
    assert (origin["function"], origin["file"], origin["line"]) == ("propagate", str(twin), line)
    assert (origin["field"]["name"], origin["doubt"]) == ("work.noise[3][0]", "")
    assert tape["target"]["origin"] is None
    with api.open_target("host") as host, pytest.raises(AssertionError) as failure:
        host.assert_equivalent(scenario)
    assert place in str(failure.value)


def test_nothing_is_sought_when_all_agree(twin, monkeypatch):
    monkeypatch.delattr(play, "find_origin")
    assert origins_of(twin.with_name("scenario.toml")) == {}


@pytest.mark.parametrize(
    ("old", "new", "function", "name", "nature"),
    [
        (
            "residual_m * residual_m / (work.covariance[p][p] + variance)",
            "residual_m * (residual_m / (work.covariance[p][p] + variance))",
            "measure",
            "work.nis",
            "rounding",
        ),
        (
            "variance = config.sensor_sigma_m * config.sensor_sigma_m",
            "variance = config.sensor_sigma_m * 3.0",
            "measure",
            "the argument variance of bierman_update",
            "formula",
        ),
        (
            "ud[v][v] = velocity_v",
            "ud[v][v] = 2.0 * velocity_v",
            "init",
            "state.estimate.ud[3][3]",
            "formula",
        ),
        (
            "work.next.ud, work.covariance)",
            "work.transition, work.covariance)",
            "measure",
            "the argument ud[0][0] of udu_covariance",
            "formula",
        ),
    ],
    ids=["rounding", "a local that a kernel is given", "init", "another array for a kernel"],
)
def test_an_error_in_a_twin_is_placed(twin, old, new, function, name, nature):
    edit(twin, old, new)
    origin = origin_in(twin)
    assert (origin.function, origin.nature, origin.doubt) == (function, nature, "")
    assert origin.first.name == name
    assert origin.field.name.startswith(("work.", "state."))


def test_harmless_differences_before_the_error_are_not_blamed(twin):
    edit(twin, "    work.nis = 0.0\n", "    work.nis = 0.0\n    work.partials[2] = sqrt(7.0)\n")
    edit(twin, "    identity(STATES, work.transition)\n", "")
    loops = "    matrix_zero(STATES, STATES, work.transition)\n    for k in range(STATES):\n"
    loops += "        work.transition[k][k] = 1.0\n"
    edit(
        twin,
        "    matrix_zero(STATES, STATES, work.noise)\n",
        f"    matrix_zero(6, 6, work.noise)\n{loops}",
    )
    edit(twin, "work.nis += residual_m *", "work.nis += 2.0 * residual_m *")
    origin = origin_in(twin)
    assert (origin.function, origin.first.name, origin.doubt) == ("measure", "work.nis", "")


def test_a_field_that_the_twins_use_in_two_ways_is_not_blamed_with_confidence(twin):
    edit(twin, "work.residual_m[p] = residual_m", "work.residual_m[2 - p] = residual_m")
    turned = "for p in range(3):\n            output.residual_m[p] = work.residual_m[2 - p]"
    edit(twin, "copy(AXES, work.residual_m, output.residual_m)", turned)
    edit(twin, "output.nis = work.nis", "output.nis = work.nis * 1.5")
    origin = origin_in(twin)
    assert origin.function == "measure" and "step differs too" in origin.doubt
    assert "perhaps in measure" in str(origin)


def test_a_helper_that_the_c_lacks_is_named_as_a_doubt(twin):
    edit(twin, NOISE, "work.noise[v][p] = half(velocity_variance * span_s)")
    edit(twin, "def propagate", "def half(x):\n    return x / 2.5\n\n\ndef propagate")
    origin = origin_in(twin)
    assert origin.function == "propagate" and "may be in half" in origin.doubt


def test_a_state_that_differs_long_before_an_output_does(tmp_path):
    case = copy_toy(tmp_path / "toy", steps=60)
    late = "    if input.time_s == 9.0:\n        state.config.prior_variance_m2 = 5.5\n"
    edit(case.with_name("toy.py"), "    output.position_m =", f"{late}    output.position_m =")
    for file in ("toy.py", "toy.c"):
        arrow = "." if file == "toy.py" else "->"
        term = f" + (input{arrow}time_s > 25.0) * state{arrow}config.prior_variance_m2"
        old = f"position_m = state{arrow}x[0]"
        edit(case.with_name(file), old, old + term)
    origin = origins_of(case)["reference"]
    assert (origin.step, origin.field.name) == (16, "state.config.prior_variance_m2")


def test_scratch_that_is_kept_between_steps_is_not_given_a_place(toy):
    first = "    status = Status.BAD_KIND"
    edit(toy.with_name("toy.py"), first, f"    state.x[0] += work.noise[0][0]\n{first}")
    origin = origins_of(toy)["reference"]
    assert (origin.step, origin.function) == (None, None)
    assert "cannot be told" in str(origin) and "scratch" in origin.doubt


def test_a_step_too_long_to_follow_gives_its_field_alone(twin, monkeypatch):
    monkeypatch.setattr(traced, "_MOST_CALLS", 5)
    edit(twin, "output.nis = work.nis", "output.nis = work.nis * 1.5")
    origin = origin_in(twin)
    assert (origin.step, origin.function, origin.field.name) == (0, None, "output.nis")
    assert "first 5 calls agree" in origin.doubt


def test_a_program_of_the_users_gives_its_step_and_field(toy):
    program = toy.with_name("program.py")
    edit(program, "math.sqrt(", "1.5 * math.sqrt(")
    target = toy.with_name("mine.toml")
    command = f'command = ["{sys.executable}", "program.py"]'
    target.write_text(f'format_version = 1\nrun = "executable"\n{command}\n')
    origin = origins_of(toy, target)["target"]
    assert (origin.step, origin.function, origin.field.name) == (0, None, "output.sigma_m")
    assert "did not build" in origin.doubt


def test_fusing_on_the_target_alone_is_rounding(tmp_path):
    origins = origins_of(ROOT / "examples/attitude/scenario.toml", "rpi4-emu", FUSED)
    assert list(origins) == ["target"]
    origin = origins["target"]
    assert (origin.step, origin.function, origin.nature) == (0, "joseph_predict", "rounding")
    assert "attitude.py" in origin.called_from and "belief.covariance" in origin.field.name


def planted(folder, file, old, new):
    """The flag by which only the target's build sees a changed header."""
    path = folder / "planted" / file
    path.parent.mkdir(parents=True)
    shutil.copy(C_CORE / file, path)
    edit(path, old, new)
    return f"-I{folder}/planted"


@pytest.mark.parametrize("closed_loop", [False, True])
def test_an_error_in_a_local_array_is_placed_in_the_function_that_made_it(tmp_path, closed_loop):
    scenario = new_navigator(tmp_path)
    code = scenario.with_name("drift.py")
    edit(code, "    fsw.axpy(span_s,", "    turn = fsw.new_vector(3)\n    fsw.axpy(span_s,")
    use = "    fsw.cross(belief.x[:3], belief.x[3:], turn)\n    noise[0][0] += 1e-9 * turn[1]\n"
    edit(code, "    belief.time_s = time_s\n", f"    belief.time_s = time_s\n{use}")
    flag = planted(tmp_path, "num/vector.h", "y[0]) - (x[0]", "y[0]) + (x[0]")
    origins = origins_of(scenario, "host", flag, closed_loop=closed_loop)
    assert list(origins) == (["reference", "c"] if closed_loop else ["target"])
    for origin in origins.values():
        assert (origin.function, origin.first.name, origin.doubt) == ("cross", "product[1]", "")
        assert origin.called_from == f"{code}, line {line_of(code, 'fsw.cross')}"


def test_what_reads_packed_scratch_is_not_blamed_with_confidence(tmp_path):
    text = (C_CORE / "filters/joseph.h").read_text()
    start = text.index("void fsw_joseph_sandwich")
    whole = text[start : text.index("\n}\n", start)]
    flag = planted(
        tmp_path, "filters/joseph.h", whole, f"{whole}\nif (rows == 3) work->next[0] *= 2;"
    )
    origin = origins_of(new_navigator(tmp_path), "host", flag)["target"]
    assert origin.function == "ekf_update" and "packed scratch" in origin.doubt


@pytest.mark.thorough
def test_an_error_in_a_built_in_navigators_kernel_is_placed(tmp_path):
    old, new = "fsw_sqrt(spread) * fsw_sqrt(variance)", "fsw_sqrt(spread + variance)"
    flag = planted(tmp_path, "filters/square_root.h", old, new)
    origin = origins_of(quick_scenario("cruise"), "host", flag)["target"]
    assert (origin.function, origin.nature, origin.doubt) == ("potter_update", "formula", "")


@pytest.mark.parametrize("name", built_in_navigators())
def test_the_traced_c_of_each_built_in_navigator_is_c(name, tmp_path):
    navigator, toolchain = load_navigator(name), host_toolchain()
    wrapped, functions = traced.traced_navigator(
        navigator, toolchain, Twins(navigator).find, tmp_path
    )
    assert {f"fsw_{name}_step", "fsw_dot"} <= {each.name for each in functions}
    folders = [f"-I{each}" for each in wrapped.include_folders]
    done = toolchain.run(
        [*folders, "-O0", "-c", str(wrapped.sources[-1]), "-o", str(tmp_path / "o")]
    )
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize(
    ("ours", "theirs", "nature"),
    [
        ([0.1 + 0.2], [0.3], "rounding"),
        ([0.3], [-0.3], "formula"),
        ([2.0], [3.0], "formula"),
        ([0.3], [0.3 * (1 + 1e-8)], "formula"),
        ([0.3], [np.nan], "formula"),
        ([1e6, 0.3e-6], [1e6, 0.4e-6], "formula"),
        ([0.3], [0.3 * (1 + 1e-12)], "unclear"),
        ([(1e9 + 0.3) - 1e9], [0.3], "unclear"),
        ([0.0], [1e-17], "unclear"),
    ],
)
def test_the_nature_of_a_difference(ours, theirs, nature):
    assert nature_of(np.array(ours), np.array(theirs), False) == nature
    assert nature_of(np.array(ours), np.array(theirs), True) != "formula"


@pytest.mark.parametrize(
    ("statement", "kind"),
    [("[1.0][int(time_s)]", "IndexError"), ("1.0 / (time_s - 30.0)", "ZeroDivisionError")],
)
def test_an_exception_in_any_file_of_a_twin_gives_its_step_and_line(
    twin, statement, kind, monkeypatch
):
    helper = twin.with_name(f"helper_{kind}.py")
    helper.write_text(f"def look(time_s):\n    if time_s > 25.0:\n        {statement}\n")
    monkeypatch.syspath_prepend(twin.parent)
    edit(twin, "AXES = 3", f"from {helper.stem} import look\nAXES = 3")
    edit(twin, "    work.nis = 0.0\n", "    work.nis = 0.0\n    look(input.time_s)\n")
    with pytest.raises(BadInput) as failure:
        origin_in(twin)
    assert str(failure.value).startswith(
        f"{helper}, line 3: {kind} in step 2 (measure, time_s = 30.0)"
    )


@pytest.mark.parametrize("engine", ["reference", "c", "rpi4-emu", "cortex-m7-emu"])
def test_a_failed_assertion_reads_the_same_from_every_engine(tmp_path, engine, capfd):
    scenario = new_navigator(tmp_path)
    code = scenario.with_name("drift.py")
    edit(code, "    if span_s < 0.0:", "    assert time_s < 25.0\n    if span_s < 0.0:")
    with api.open_target(engine) as target, pytest.raises(TargetError) as failure:
        target.record(scenario)
    name = {"reference": "the Python reference", "c": "host C"}.get(engine, engine)
    assert str(failure.value) == (
        f"{code}, line {line_of(code, 'assert time_s')}: the assertion `time_s < 25.0` failed in "
        f"step 2 (measure, time_s = 30.0), on {name}."
    )
    assert capfd.readouterr().err == ""


def test_a_navigator_with_an_assertion_that_holds_is_checked_in_full(tmp_path):
    scenario = new_navigator(tmp_path)
    edit(
        scenario.with_name("drift.py"),
        "    if span_s <",
        "    assert time_s > 0.0\n    if span_s <",
    )
    flightsw("pil", scenario, "--target", "host", "--out", tmp_path / "out")
    assert summary(tmp_path / "out")["not_checked"] == []
