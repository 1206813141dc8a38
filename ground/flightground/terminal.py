"""Progress bars and questions. On a terminal they show; in a pipe they do not."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import click


@dataclass(frozen=True)
class Bar:
    advance: Callable[[int], None]
    expect: Callable[[int], None]
    """Sets the total, once it is known."""


@contextlib.contextmanager
def progress(title: str, total: int | None = None) -> Iterator[Bar]:
    if not sys.stderr.isatty():
        yield Bar(lambda steps: None, lambda total: None)
        return
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeElapsedColumn(),
    )
    with rich.Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
    ) as display:
        task = display.add_task(title, total=total)
        yield Bar(
            lambda steps: display.advance(task, steps),
            lambda total: display.update(task, total=total),
        )


class TerminalPrompter:
    def confirm(self, question: str) -> bool:
        return click.confirm(question, err=True)

    def secret(self, question: str) -> str:
        return str(click.prompt(question, "", hide_input=True, show_default=False, err=True))


def prompter() -> TerminalPrompter | None:
    return TerminalPrompter() if sys.stdin is not None and sys.stdin.isatty() else None


def announce(passed: bool, verdict: str, notes: Iterable[str], out: Path) -> bool:
    """A command's last words. Returns `passed`."""
    for note in notes:
        click.echo(note)
    click.echo(f"{'PASSED' if passed else 'FAILED'}: {verdict}")
    click.echo(f"Report: {out / 'report.html'}")
    return passed
