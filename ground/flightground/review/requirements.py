"""Requirements as they are stated: the core's, and those beside each navigator's manifest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pydantic

from flightground.review.claim import Finding
from flightground.review.subject import Subject
from flightpil.base.documents import Model, read_model
from flightpil.base.errors import BadInput
from flightpil.base.files import C_CORE, DATA_ROOT, read_text

REQUIREMENTS_VERSION = 1
FILE_NAME = "requirements.toml"


class Requirement(Model):
    id: str = pydantic.Field(pattern=r"\S")
    text: str = pydantic.Field(pattern=r"\S")
    functions: list[str] = []
    """The C functions that meet it, with * for anything."""
    tests: list[str] = []
    """As pytest names them: `FILE::NAME`."""
    claims: list[str] = []
    """Those of the review that show it, by their names in summary.json."""


class Source(Model):
    """A Markdown page whose lists state the requirements. Each `text` is quoted from it."""

    page: str
    sections: list[str] = pydantic.Field(min_length=1)


class _File(Model):
    source: Source | None = None
    requirement: list[Requirement] = []


@dataclass(frozen=True)
class Stated:
    """Those of one file."""

    title: str
    requirements: list[Requirement]
    home: Path
    """Where the paths of its tests start."""
    findings: list[Finding]
    is_borrowed: bool = False
    """The core's, in the review of one navigator, where only the review's own claims show them."""


def _words(text: str) -> str:
    return " ".join(text.split())


def _untraced(path: Path, file: _File, source: Source) -> Iterator[Finding]:
    page, quotes = path.parent / source.page, [_words(each.text) for each in file.requirement]
    text = read_text(page)
    for each, quote in zip(file.requirement, quotes, strict=True):
        if quote not in _words(text):
            yield Finding(each.id, f"{page.name} does not say this")
    for title in source.sections:
        section = re.search(rf"^#+ {re.escape(title)}\n(.*?)(?=^#|\Z)", text, re.M | re.S)
        if section is None:
            raise BadInput(f"{path}: {page} has no section {title!r}.")
        for item in map(_words, re.findall(r"^[-*] (.*(?:\n +\S.*)*)", section[1], re.M)):
            if not any(quote in item for quote in quotes):
                yield Finding(page.name, f"no requirement quotes this: {item[:70]}")


def read_file(path: Path, title: str, home: Path, *, with_source: bool = True) -> Stated:
    file = read_model(_File, path, REQUIREMENTS_VERSION)
    ids = [each.id for each in file.requirement]
    for each in file.requirement:
        if ids.count(each.id) > 1:
            raise BadInput(f"{path}: two requirements have the id {each.id!r}.")
        for test in (test for test in each.tests if "::" not in test):
            raise BadInput(f"{path}: {each.id}: write the test {test!r} as FILE::NAME.")
    findings = list(_untraced(path, file, file.source)) if file.source and with_source else []
    return Stated(title, file.requirement, home, findings)


def requirements_of(subject: Subject) -> list[Stated]:
    stated = []
    for navigator in subject.navigators:
        path = navigator.path.with_name(FILE_NAME)
        if path.exists():
            home = DATA_ROOT if navigator.is_built_in else path.parent
            stated.append(read_file(path, navigator.name, home))
        elif navigator.is_built_in:
            missing = [Finding(navigator.name, f"it has no {FILE_NAME}")]
            stated.append(Stated(navigator.name, [], DATA_ROOT, missing))
    has_page = subject.is_everything and (DATA_ROOT / "docs").is_dir()
    core = read_file(C_CORE / FILE_NAME, "The architecture", DATA_ROOT, with_source=has_page)
    if not subject.is_everything:
        shown = [each.model_copy(update={"tests": []}) for each in core.requirements if each.claims]
        core = Stated(core.title, shown, core.home, [], is_borrowed=True)
    return [*stated, core]
