"""The fuzzer finds planted faults, and the mutation tool changes what it should."""

import contextlib
import dataclasses
import shutil

import pytest

from flightground.cases.load import load_case
from flightground.cases.probes import first_tape
from flightground.review.core import Core
from flightpil.generate.sizing import Sizing
from flightpil.records.resized import resized
from fuzz import run
from mutation.judge import SAME_CODE, Judge
from mutation.mutants import Mutant, c_mutants, python_mutants
from mutation.reach import Reach
from mutation.run import copy_of_project
from support.flights import needs
from support.sources import ROOT
from support.toy import copy_toy, edit


@pytest.mark.parametrize(
    ("planted", "words"),
    [
        ("output->sigma_m = 1.0 / input->time_s; return FSW_OK;", "output.sigma_m[0] is"),
        ("state->x[input->kind / 3] += 0.0;", "out of bounds"),
    ],
)
def test_the_fuzzer_finds_a_planted_fault(tmp_path, planted, words):
    needs("clang")
    case = load_case(str(copy_toy(tmp_path / "toy", planted)))
    (tmp_path / "corpus").mkdir()
    program = run.navigator_fuzzer(case.navigator, [first_tape(case)], tmp_path, run.CLANG)
    clean, message = run.fuzz(program, tmp_path, ["-seed=1", "-runs=2000"], f"{tmp_path}/found-")
    assert not clean
    assert words in message
    assert list(tmp_path.glob("found-*"))


@pytest.mark.thorough
def test_the_fuzzer_finds_a_seal_that_misses_a_flipped_bit(tmp_path):
    needs("clang")
    case = load_case(str(ROOT / "examples/attitude/scenario.toml"))
    build = resized(case.navigator, Sizing(sealed=True))
    own, core = build.include_folders
    blind = shutil.copytree(core, tmp_path / "blind")
    edit(blind / "num/seal.h", "(uint32_t)word[0] | ", "")
    (tmp_path / "corpus").mkdir()
    for folder, is_sound in ((core, True), (blind, False)):
        changed = dataclasses.replace(build, include_folders=[own, folder])
        program = run.navigator_fuzzer(changed, [first_tape(case)], tmp_path, run.CLANG)
        clean, message = run.fuzz(program, tmp_path, ["-seed=1", "-runs=300"], f"{tmp_path}/found-")
        assert clean == is_sound == ("was not reported" not in message), message


@pytest.mark.thorough
def test_a_mutant_whose_write_leaves_its_field_is_caught_though_no_bit_changes(tmp_path):
    copy, file = copy_of_project(tmp_path / "copy"), "c_core/num/convolution.h"
    start = (copy / file).read_text().index("const size_t run")

    def writing(index):
        planted = f"((volatile int16_t *)work->weights)[{index}] = 0; "
        return Mutant(file, 0, 0, start, "", planted)

    with contextlib.closing(Judge(tmp_path, copy, Reach([], {}), 0.0)) as judge:
        judge.record_tapes(["pose"])
        assert judge.catcher(Mutant(file, 0, 0, start, "", "; ")) == SAME_CODE
        assert judge.catcher(writing("sizeof work->weights / 2 - 1")) == ""
        assert "weights" in judge.catcher(writing("sizeof work->weights / 2"))


def test_mutants_are_operators_and_numbers_in_functions(tmp_path):
    text = (
        "#define LIMIT 3\n"
        "static int half2(const double *x) {\n"
        "    /* x < 1 */\n"
        "    return !(*x * 0.5 < -x[1U]);\n"
        "}\n"
    )
    (tmp_path / "a.h").write_text(text)
    mutants = c_mutants(Core.under(tmp_path))
    assert [each.applied_to(text).splitlines()[3].strip() for each in mutants] == [
        "return (*x * 0.5 < -x[1U]);",
        "return !(*x / 0.5 < -x[1U]);",
        "return !(*x * 1.0 < -x[1U]);",
        "return !(*x * 0.5 <= -x[1U]);",
        "return !(*x * 0.5 < -x[2U]);",
    ]


def test_generated_code_is_mutated_in_its_python_and_never_in_an_assertion(tmp_path):
    text = 'LIMIT = 3\ndef f(x: Annotated[Vector, 2]):\n    """1 + 1"""\n    assert x[0] > 0\n'
    text += "    return not -x[1] < 0.5 or True\n"
    (tmp_path / "a.py").write_text(text)
    mutants = python_mutants(tmp_path / "a.py", "a.py")
    assert [" ".join(each.applied_to(text).split("return")[1].split()) for each in mutants] == [
        "-x[1] < 0.5 or True",
        "not -x[2] < 0.5 or True",
        "not -x[1] <= 0.5 or True",
        "not -x[1] < 1.0 or True",
        "not -x[1] < 0.5 and True",
        "not -x[1] < 0.5 or False",
    ]
