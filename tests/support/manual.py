"""The manual's pages, examples, commands and links, so that tests can check them."""

import re
import shlex

from support.sources import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


def code_blocks(page):
    """The language and text of each. A page is a name under docs/, or an absolute path."""
    return _BLOCK.findall((ROOT / "docs" / page).read_text())


def commands(page):
    """The words of each command in the page's shell blocks, in order."""
    script = "".join(text for language, text in code_blocks(page) if language == "sh")
    lines = re.split(r"\n|&&", script.replace("\\\n", " "))
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def prose(page):
    return _BLOCK.sub("", page.read_text())


def links(page):
    """Those that stay within the project, to a file, an anchor or both."""
    return re.findall(r"\]\((?!\w+:)([^)]+)\)", prose(page))


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
