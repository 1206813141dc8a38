"""Each check of the source passes sound C, and finds a violation planted in it."""

from pathlib import Path

import pytest

from flightground.review import analysers, functions, power_of_ten
from flightground.review.claim import Claim, Finding
from flightground.review.core import Core
from flightground.review.deviations import Deviation, Deviations, excuse, read_deviations
from flightground.review.page import page, summarise
from flightground.review.subject import everything
from flightground.review.twins import Twins
from flightpil.base.errors import BadInput
from support.flights import needs

SOUND = """\
/* The sum of n elements. */
static inline double fsw_total(int n, const double *x) {
    if (n < 0) {
        return 0.0;
    }
    if (n > 8) {
        return 0.0;
    }
    double total = 0.0;
    for (int i = 0; i < n; i++) {
        total += x[i];
    }
    return total;
}
"""


def core_with(folder, planted=""):
    (folder / "sums.h").write_text(f"{SOUND}{planted}\n")
    return Core.under(folder, ["fsw_entry"])


def function(body):
    return f"static inline void fsw_bad(int n, double *x) {{\n{body}\n}}"


def test_sound_c_keeps_every_rule(tmp_path):
    assert {claim.status for claim in power_of_ten.claims(core_with(tmp_path))} == {"passed"}


@pytest.mark.parametrize(
    ("rule", "planted", "words"),
    [
        (1, function("goto end; end: x[n] = 0;"), "goto"),
        (1, function("if (n) { fsw_bad(n - 1, x); }"), "fsw_bad: is recursive"),
        (1, function("longjmp(x, n);"), "calls longjmp"),
        (2, function("while (x[n] > 1) { x[n] /= 2; }"), "sums.h:16: not a counted loop"),
        (2, function("for (int i = 0; i < n; i++) { i--; }"), "not a counted loop"),
        (2, function("for (int i = 0; i < n; i++) { n++; }"), "not a counted loop"),
        (2, function("for (int i = 0; i < n; i--) { x[0] = 0; }"), "not a counted loop"),
        (3, function("x = malloc(n);"), "calls malloc"),
        (3, function("double copy[n];"), "variable length"),
        (4, function("x[n] = 0;\n" * 60), "63 lines"),
        (5, function("x[n] = 0;\n" * 9), "fsw_bad: checks nothing"),
        (6, "int counter;", "counter outlives"),
        (6, function("static int calls;"), "calls outlives"),
        (7, function("fsw_total(n, x);"), "the result of fsw_total is ignored"),
        (7, "void fsw_entry(double *x) {\n*x = 0;\n}", "does not test x"),
        (8, "#define TWICE(x) (2 * (x))", "#define TWICE("),
        (8, "#ifdef FAST\n#endif", "#ifdef FAST"),
        (9, function("double **rows;"), "a pointer to a pointer"),
        (9, "typedef double *row;", "hidden in a typedef"),
        (9, function("void (*next)(void);"), "a pointer to a function"),
    ],
)
def test_a_broken_rule_is_found(tmp_path, rule, planted, words):
    claim = power_of_ten.claims(core_with(tmp_path, planted))[rule - 1]
    assert claim.status == "failed"
    assert any(words in str(each) for each in claim.findings), claim.findings


@pytest.mark.parametrize("analyser", analysers.ANALYSERS, ids=lambda each: each.program)
def test_an_analyser_finds_a_planted_fault(tmp_path, analyser):
    needs(analyser.program)
    assert analysers.analyse(core_with(tmp_path), analyser).status == "passed"
    planted = "double fsw_bad(void) {\n    double unset;\n    return unset + 1.0;\n}"
    claim = analysers.analyse(core_with(tmp_path, planted), analyser)
    assert "sums.h:17" in [each.place for each in claim.findings]


def test_a_missing_tool_is_not_run_and_never_passed(tmp_path, monkeypatch):
    core = core_with(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    claims = [analysers.analyse(core, each) for each in analysers.ANALYSERS]
    assert {claim.status for claim in claims} == {"not run"}
    assert not summarise(claims)["complete"]
    assert page(claims, [], []).verdict == "Of 4 claims, 4 were not run, and show nothing."


def test_a_tangled_function_is_found(tmp_path):
    assert functions.complexity_claim(core_with(tmp_path)).figures == {"fsw_total": 4}
    tangled = function("if (n && x[0] > 0) { n--; }\n" * 13)
    claim = functions.complexity_claim(core_with(tmp_path, tangled))
    assert list(map(str, claim.findings)) == ["fsw_bad: complexity 27"]


def test_c_that_cannot_be_read_is_named(tmp_path):
    with pytest.raises(BadInput, match=r"sums\.h:15"):
        power_of_ten.claims(core_with(tmp_path, "double ) broken;"))


def test_a_deviation_excuses_only_what_it_names_and_cannot_go_stale():
    entry = Deviation(claim="rule_1", findings=["a.h:*: goto"], reason="Why.")
    deviations = [Deviations(Path("deviations.toml"), [entry])]
    named, other = Finding("a.h:3", "goto"), Finding("b.h:3", "goto")

    def judged(*findings):
        return excuse(Claim("rule_1", "", "", findings), deviations)

    assert judged(named).status == "deviates"
    assert judged(named, other).findings == [other]
    assert "nothing matches" in str(judged().findings[0])
    assert not page([judged(other)], [], []).passed


def test_the_core_keeps_the_rules_or_says_why_not():
    subject = everything()
    core = subject.core
    claims = [
        *power_of_ten.claims(core),
        functions.complexity_claim(core),
        functions.twins_claim(core, Twins(subject).text_of),
    ]
    deviations = read_deviations(subject)
    assert [str(each) for claim in claims for each in excuse(claim, deviations).findings] == []
