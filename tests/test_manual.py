"""Every command of the manual parses, the quick local ones run, and every link leads somewhere."""

import re
import shutil
import subprocess
from pathlib import Path

import click
import pytest

from flightground.cases.load import built_in_scenarios
from flightground.cli.commands import cli
from flightpil.base.errors import FlightswError
from flightpil.build.toolchain import load_target
from flightpil.records.navigator import built_in_navigators
from support.flights import flightsw, summary
from support.manual import PAGES, anchors, commands, links, prose
from support.sources import ROOT

OTHER_PROGRAMS = {
    ".", "cd", "cmake", "dask", "echo", "pip", "pytest", "python", "python3",
    "STM32_Programmer_CLI",
}  # fmt: skip
MAKE_TARGETS = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M))
# A command that matches one of these is only parsed.
NOT_RUN = {
    "needs a board or a cluster": r"--host|--port|--calibration|--scheduler|--target rpi4( |$)",
    "needs QEMU, and the serial tests run it": r"cortex-m7-qemu",
    "needs the reader's files": r" solve |build/solve|orbit\.oem|examples/(telescope|grace)",
    "takes minutes": r" review|--runs \d{3}|--sweep|--error-budget",
}
# test_packaging.py runs this page from the wheel, and makes its edits between the commands.
TUTORIAL = ROOT / "docs/own-navigator.md"
TRY_IT = ROOT / "docs/try-it.md"


def page_name(page):
    return str(page.relative_to(ROOT))


def parsed(words):
    """The parameters that the real command line finds, though no file has to exist."""
    with pytest.MonkeyPatch.context() as patch, click.Context(cli) as root:
        patch.setattr(click.Path, "convert", lambda self, value, *_: Path(value))
        name, command, arguments = cli.resolve_command(root, words[1:])
        with command.make_context(name, arguments, parent=root) as context:
            return context.params


def values_of(parameters, *names):
    values = [parameters[name] for name in names if parameters.get(name)]
    return [str(one) for each in values for one in (each if isinstance(each, tuple) else [each])]


def check_flightsw(words, folders):
    """`folders` holds those that the page has told its reader to make, and gains this command's."""
    parameters = parsed(words)
    if words[1] == "new":
        folders.add(str(parameters["name"]))
    known = {*built_in_scenarios(), *folders}
    if words[1] in ("export", "generate", "review"):
        known |= set(built_in_navigators())
    if words[1] != "jacobian":
        for name in values_of(parameters, "scenario", "case", "cases", "name", "names"):
            is_in_checkout = name.startswith("examples/") and (ROOT / name).exists()
            assert is_in_checkout or name.split("/")[0] in known, f"there is no case {name}"
    for name in values_of(parameters, "target", "targets", "resume_on"):
        if "/" in name:
            assert (ROOT / name).exists(), f"there is no target {name}"
        elif (words[1], name) != ("solve", "c"):
            load_target(name)
    folders.update(values_of(parameters, "out"))


def check_make(words, folders):
    if words[1] == "-C":
        assert words[2] in folders, f"no command has written {words[2]}"
        return
    goals = {word for word in words[1:] if "=" not in word}
    assert goals <= MAKE_TARGETS, f"make has no target {min(goals - MAKE_TARGETS)}"


def command_faults(page):
    # Throughout the manual, `mine` is the reader's own case, and `drift` their own navigator.
    faults, folders = [], {".", "mine", "drift"}
    for words in commands(page):
        try:
            if words[0] == "flightsw":
                check_flightsw(words, folders)
            elif words[0] == "make":
                check_make(words, folders)
            else:
                assert words[0] in OTHER_PROGRAMS, "the program is unknown"
        except (AssertionError, click.ClickException, FlightswError) as error:
            faults.append(f"{' '.join(words)}: {error}")
    text = prose(page)
    for goal in set(re.findall(r"`make ([a-z][\w-]*)", text)) - MAKE_TARGETS - {"check"}:
        faults.append(f"make has no target {goal}")
    for name in set(re.findall(r"`flightsw ([a-z]+)", text)) - set(cli.commands):
        faults.append(f"flightsw has no command {name}")
    for script in re.findall(r"\b(?:benchmarks|tests|tools)/[a-z_/]+\.py", page.read_text()):
        if not (ROOT / script).exists():
            faults.append(f"there is no script {script}")
    return faults


def broken_links(page):
    broken = []
    for link in links(page):
        file, _, anchor = link.partition("#")
        path = page.parent / file if file else page
        if not path.exists() or (anchor and anchor not in anchors(path)):
            broken.append(link)
    return broken


def local_commands(page):
    return [
        words
        for words in commands(page)
        if (words[0] == "flightsw" or words[:2] == ["make", "-C"])
        and not re.search("|".join(NOT_RUN.values()), " ".join(words))
    ]


def run_page(page, folder, most=None):
    shutil.copytree(ROOT / "examples", folder / "examples")
    for program, *words in local_commands(page)[:most]:
        if program == "make":
            subprocess.run([program, "-s", *words], cwd=folder, check=True)
        else:
            words = [ROOT / word if word.startswith("flightsw/") else word for word in words]
            flightsw(*words, cwd=folder)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_its_commands_parse_and_name_things_that_exist(page):
    assert command_faults(page) == []


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_its_links_and_their_anchors_resolve(page):
    assert broken_links(page) == []


def test_every_page_and_picture_is_linked_from_another_page():
    linked = {
        (page.parent / link.split("#")[0]).resolve() for page in PAGES for link in links(page)
    }
    files = [path for path in (ROOT / "docs").rglob("*") if path.is_file()]
    assert [page_name(path) for path in files if path.resolve() not in linked] == []


def test_the_first_path_runs_as_far_as_its_first_comparison(tmp_path):
    run_page(TRY_IT, tmp_path, most=1 + commands(TRY_IT).index(["flightsw", "pil", "mine"]))
    assert summary(tmp_path / "build/run")["passed"]
    assert summary(tmp_path / "build/pil")["cases"][0]["bit_identical"]


@pytest.mark.thorough
def test_the_first_path_runs_whole(tmp_path):
    assert local_commands(TRY_IT) == commands(TRY_IT)
    run_page(TRY_IT, tmp_path)
    assert summary(tmp_path / "build/pil")["cases"][0]["fits"] is True
    assert 0.5 < summary(tmp_path / "build/campaign")["nees"] < 1.5
    assert (tmp_path / "library/include/navigators/cruise/navigator.h").is_file()


@pytest.mark.thorough
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page not in (TUTORIAL, TRY_IT) and local_commands(page)],
    ids=page_name,
)
def test_its_local_commands_run_in_order(page, tmp_path):
    run_page(page, tmp_path)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("flightsw fly cruise-mars", "No such command"),
        ("flightsw run cruise-mars --quick", "No such option"),
        ("flightsw campaign cruise-mars --runs many", "not a valid integer"),
        ("flightsw run cruise-pluto", "no case cruise-pluto"),
        ("flightsw run cruise", "no case cruise"),
        ("flightsw pil examples/missing", "no case examples/missing"),
        ("flightsw pil cruise-mars \\\n  --target rpi9", "rpi9"),
        ("flightws list", "program is unknown"),
        ("cd mine && make pill", "no target pill"),
        ("python benchmarks/missing.py", "no script"),
    ],
)
def test_a_bad_command_is_found(line, cause, tmp_path):
    (tmp_path / "page.md").write_text(f"```sh\nflightsw list\n{line}\n```\n")
    (fault,) = command_faults(tmp_path / "page.md")
    assert cause in fault


def test_a_command_that_parses_but_does_not_work_is_found(tmp_path):
    (tmp_path / "page.md").write_text("```sh\nflightsw run cruise-mars --set leggs=3\n```\n")
    with pytest.raises(AssertionError, match="leggs"):
        run_page(tmp_path / "page.md", tmp_path)


def test_a_bad_link_is_found(tmp_path):
    (tmp_path / "other.md").write_text("# A core's timings\n```sh\n# comment\n```\n")
    bad = ["missing.md", "other.md#comment", "#missing"]
    good = ["other.md", "other.md#a-cores-timings", "#top"]
    (tmp_path / "page.md").write_text("# Top\n" + " ".join(f"[a]({to})" for to in good + bad))
    assert broken_links(tmp_path / "page.md") == bad
