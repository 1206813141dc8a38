"""Progress bars and questions. On a terminal they show; in a pipe they do not."""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import click

from flightground.base.notices import Notice
from flightground.base.status_line import StatusLine, Task

ItemT = TypeVar("ItemT")
_line = StatusLine()


@contextlib.contextmanager
def progress(title: str, total: int | None = None, is_shown: bool = True) -> Iterator[Task]:
    task = Task(printable(title), total)
    can_redraw = is_shown and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    with _line.showing(task) if can_redraw else contextlib.nullcontext():
        yield task


def tracked(items: Sequence[ItemT], title: str, every: int = 20_000) -> Iterator[ItemT]:
    """The items, with a bar that moves after `every` of them, unless they are fewer."""
    if len(items) <= every:
        yield from items
        return
    with progress(title, len(items)) as bar:
        for first in range(0, len(items), every):
            yield from items[first : first + every]
            bar.advance(every)


def close_progress() -> None:
    """An error may leave a bar open in an unfinished `tracked`."""
    _line.close()


class TerminalPrompter:
    def confirm(self, question: str) -> bool:
        with _line.aside():
            return click.confirm(question, err=True)

    def secret(self, question: str) -> str:
        with _line.aside():
            return str(click.prompt(question, "", hide_input=True, show_default=False, err=True))


def prompter() -> TerminalPrompter | None:
    return TerminalPrompter() if sys.stdin is not None and sys.stdin.isatty() else None


def printable(text: str) -> str:
    """A file's own words must not drive the terminal."""
    return "".join(each if each.isprintable() else "?" for each in text)


def show_notice(notice: Notice) -> None:
    with _line.aside():
        click.echo(printable(str(notice)), err=True)


def announce(passed: bool, verdict: str, notes: Iterable[str], out: Path) -> bool:
    """A command's last words. Returns `passed`."""
    for note in notes:
        click.echo(note)
    click.echo(f"{'PASSED' if passed else 'FAILED'}: {verdict}")
    click.echo(f"Report: {out / 'report.html'}")
    return passed
