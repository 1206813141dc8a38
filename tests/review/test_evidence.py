"""MC/DC, MISRA's categories, traceability and `--since`, each with a violation planted."""

import json
import shlex
import shutil
import subprocess

import pytest

from flightground.flight.checks.check import Check, Status
from flightground.review import changes, coverage, functions, requirements
from flightground.review.claim import Claim, Finding
from flightground.review.core import Core
from flightground.review.deviations import Deviation, Deviations, excuse, read_deviations
from flightground.review.exercises import exercises_of
from flightground.review.misra import misra_claim
from flightground.review.page import summarise
from flightground.review.proposals import proposals_claim
from flightground.review.subject import everything, subject_named
from flightground.review.traceability import _defines, traceability_claim
from flightground.review.twins import Twins
from flightpil.base.errors import BadInput
from support.flights import needs
from support.sources import C_CORE, ROOT
from support.toy import edit

GATE = """\
int gate(int a, int b, int c) {
    if ((a > 0) &&
        ((b > 0) || (c > 0))) {
        return 1;
    }
    return 0;
}
"""
TESTS = """\
import pytest
def test_good(): assert True
def test_skipped(): pytest.skip("no board")
@pytest.mark.parametrize("n", [1, 2])
def test_half(n): assert n == 1
"""


def core_of(folder, text):
    (folder / "core").mkdir(exist_ok=True)
    (folder / "core/gate.h").write_text(text)
    return Core.under(folder / "core")


def calling(core, *calls):
    """A program of its own, with its own copy of the function."""

    def run(environment, scratch):
        body = "".join(f"gate({each});" for each in calls)
        (scratch / "main.c").write_text(f'#include "gate.h"\nint main(void) {{ {body} }}')
        command = [*shlex.split(environment["CC"]), *core.include_options, "main.c", "-o", "main"]
        subprocess.run(command, cwd=scratch, check=True)
        subprocess.run([scratch / "main"], env=environment, check=True)
        return ""

    return run


def test_a_condition_that_never_decides_is_shown_until_another_program_pairs_it(tmp_path):
    needs("clang-19")
    core = core_of(tmp_path, GATE)
    runs = {"one": calling(core, "1,1,0", "1,0,0", "0,0,0")}
    claim = coverage.mcdc_claim(core, coverage.measure(core, runs), coverage.Scope())
    assert (claim.status, claim.figures["covered"], claim.figures["conditions"]) == ("failed", 2, 3)
    assert claim.figures["uncovered"] == ["gate.h:3: (c > 0): never true"]
    source, mark = claim.blocks[0].blocks[0].columns[""].split("\n")[1:]
    assert source[mark.index("^") :].startswith("(c > 0)")
    runs["other"] = calling(core, "1,0,1")
    claim = coverage.mcdc_claim(core, coverage.measure(core, runs), coverage.Scope())
    assert (claim.status, claim.figures["mcdc"]) == ("passed", 1.0)


def test_a_decision_that_clang_cannot_instrument_counts_as_not_covered(tmp_path):
    needs("clang-19")
    core = core_of(tmp_path, GATE.replace("((b > 0) ||", "!((b > 0) ||"))
    measured = coverage.measure(core, {"all": calling(core, "1,1,0", "1,0,0", "0,0,0", "1,0,1")})
    claim = coverage.mcdc_claim(core, measured, coverage.Scope())
    assert claim.status == "failed" and claim.figures["conditions"] >= 3


@pytest.mark.thorough
def test_the_fuzzer_proposes_tapes_that_count_once_they_are_adopted(tmp_path):
    needs("clang-19")
    folder = shutil.copytree(ROOT / "examples/attitude", tmp_path / "attitude")
    rare = "    if input.time_s < -1e6 and input.rate_rad_s[0] > 1e6:\n"
    rare += "        return Status.BAD_INPUT\n"
    edit(folder / "attitude.py", "    span_s = input", f"{rare}    span_s = input")

    def measured():
        subject = subject_named(str(folder))
        exercises, scope = exercises_of(subject), coverage.scope_of(subject, Twins(subject))
        counts = coverage.measure(subject.core, exercises.runs())
        return exercises, counts, scope, coverage.mcdc_claim(subject.core, counts, scope)

    exercises, counts, scope, claim = measured()
    assert claim.status == "failed"
    assert proposals_claim(exercises, counts, scope, 10, tmp_path).figures["proposed"]
    shutil.copytree(tmp_path / "proposed", folder / "tapes")
    assert measured()[-1].figures["mcdc"] == 1.0
    edit(folder / "attitude.py", rare, "    assert not (input.time_s < -1e6)\n")
    shutil.rmtree(folder / "tapes")
    exercises, counts, scope, _ = measured()
    (finding,) = proposals_claim(exercises, counts, scope, 10, tmp_path).findings
    assert (tmp_path / finding.place).is_file()


def judged(claim, *patterns):
    entry = Deviation(claim=claim.key, findings=list(patterns), reason="Why.")
    return excuse(claim, [Deviations(ROOT / "deviations.toml", [entry])])


def test_no_reason_excuses_a_mandatory_rule(tmp_path):
    needs("cppcheck")
    claim = misra_claim(core_of(tmp_path, "int f(void);\nint f(void) {\n int x;\n return x;\n}\n"))
    assert [str(each) for each in judged(claim, "gate.h:*").findings] == [
        "gate.h:4: rule 9.1: return x;"
    ]
    assert claim.result.startswith("1 mandatory")
    assert "1.1" in claim.figures["not_checked"] and "15.5" not in claim.figures["not_checked"]


@pytest.mark.parametrize("pattern", ["*", "*: rule 12.1: *", "*.c:*rule 12.*"])
def test_a_blanket_waiver_excuses_nothing(pattern):
    claim = Claim("misra", "", "", [Finding("a.c:3", "rule 12.1: x = a + b * c;")])
    kept, waiver = judged(claim, pattern).findings
    assert kept == claim.findings[0] and "blanket" in waiver.text
    assert judged(claim, "a.c:*: rule 12.1: *").status == "deviates"


def test_each_way_that_a_requirement_can_lack_its_evidence_is_found(tmp_path):
    (tmp_path / "test_it.py").write_text(TESTS)
    (tmp_path / "page.md").write_text("## Needs\n\n- It works\n  well.\n- It is quick.\n")
    links = {
        "good": 'tests = ["test_it.py::test_good", "test_it.py::test_half[1]"]\nclaims = ["heap"]',
        "untested": 'functions = ["gate"]',
        "renamed": 'tests = ["test_it.py::test_gone"]',
        "failing": 'tests = ["test_it.py::test_half"]',
        "skipped": 'tests = ["test_it.py::test_skipped"]',
        "no function": 'functions = ["gait"]\nclaims = ["heap"]',
        "unreached": 'functions = ["gate"]\nclaims = ["heap"]',
        "false claim": 'claims = ["stack"]',
        "no claim": 'claims = ["heep"]',
    }
    entry = '[[requirement]]\nid = "{}"\ntext = "It works well."\n{}\n'
    text = "".join(entry.format(*each) for each in links.items())
    path = tmp_path / "requirements.toml"
    path.write_text(f'[source]\npage = "page.md"\nsections = ["Needs"]\n{text}')
    claims = [Claim("heap", "", ""), Claim("stack", "", "", [Finding("a", "b")])]
    limits = {"case.toml": [Check("nees", Status.FAILED, "too large.", 9.0, 2.0)]}
    stated = [requirements.read_file(path, "mine", tmp_path)]
    claim = traceability_claim(core_of(tmp_path, GATE), stated, limits, claims, {})
    failed = dict.fromkeys([*links, "case.toml: nees"], "failed")
    assert claim.figures == failed | {"good": "passed", "skipped": "not run"}
    found = list(map(str, claim.findings))
    assert "untested: no test shows it" in found
    assert "page.md: no requirement quotes this: It is quick." in found
    edit(path, 'id = "untested"', 'id = "good"')
    with pytest.raises(BadInput, match="two requirements have the id 'good'"):
        requirements.read_file(path, "mine", tmp_path)


def test_our_own_requirements_quote_the_architecture_and_name_tests_that_exist():
    for path in C_CORE.rglob("requirements.toml"):
        stated = requirements.read_file(path, "", ROOT)
        assert stated.findings == []
        for each in stated.requirements:
            assert each.tests or each.claims, each.id
            for file, _, name in (test.partition("::") for test in each.tests):
                assert _defines(ROOT / file, name), (each.id, name)


@pytest.mark.thorough
def test_the_core_breaks_no_rule_of_misra_without_a_reason():
    needs("cppcheck")
    subject = everything()
    assert excuse(misra_claim(subject.core), read_deviations(subject)).findings == []


def summary_of(core, finding, line, stack, cost):
    claims = [
        Claim("misra", "", "", [Finding(f"gate.h:{line}", "kept"), Finding("gate.h:1", finding)]),
        Claim("coverage", "", "", figures={"line": line / 10}),
        Claim("stack", "", "", figures={"gate on arm": {"worst_bytes": stack}}),
    ]
    own = {"functions": functions.summarise(core), "instructions": {"tape": {"most": cost}}}
    return {"navigators": ["gate"], **summarise(claims), **own}


def test_since_lists_what_differs_and_not_what_only_moved(tmp_path):
    first = summary_of(core_of(tmp_path, f"#define N 1\n{GATE}"), "old", 3, 80, 100.0)
    (tmp_path / "summary.json").write_text(json.dumps(first))
    before = changes.read_summary(tmp_path, ["gate"])
    assert changes.changes(before, before) == []
    core = core_of(tmp_path, f"#define N 2\n\n{GATE.replace('c > 0', 'c > 1')}")
    now = changes.Summary(**summary_of(core, "new", 4, 96, 120.0))
    assert [(each.kind, each.name) for each in changes.changes(before, now)] == [
        ("function", "gate"),
        ("function", "the declarations in gate.h"),
        ("finding of misra", "gate.h: new"),
        ("finding of misra", "gate.h: old"),
        ("coverage", "line"),
        ("stack", "gate on arm, worst bytes"),
        ("instructions", "tape, most"),
    ]
    with pytest.raises(BadInput, match="that review is of gate, and this one of pose"):
        changes.read_summary(tmp_path, ["pose"])
    del first["functions"]
    assert "does not record functions" in changes.not_compared(changes.Summary(**first))
    (tmp_path / "summary.json").write_text('{"passed": true}')
    with pytest.raises(BadInput, match="not the summary of a review"):
        changes.read_summary(tmp_path, ["gate"])


def test_an_invariant_of_a_kernel_calls_the_hook_only_in_a_build_that_asks(tmp_path):
    (tmp_path / "main.c").write_text(
        '#include "num/scalar.h"\n#include <stdlib.h>\n#ifdef FSW_INVARIANTS\n'
        "void fsw_assertion_failed(const char *f, int32_t n, const char *c) { exit(7); }\n#endif\n"
        "int main(void) { return fsw_whole_within(0.0, 1, 0); }\n"
    )
    for flags, status in (([], 0), (["-DFSW_INVARIANTS"], 7)):
        subprocess.run(["cc", f"-I{C_CORE}", *flags, "main.c"], cwd=tmp_path, check=True)
        assert subprocess.run([tmp_path / "a.out"]).returncode == status
