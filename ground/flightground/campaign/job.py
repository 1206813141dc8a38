"""`flightsw campaign`"""

import contextlib
import csv
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from flightground.base.terminal import announce, progress
from flightground.campaign.earlier import is_same_run, with_limits
from flightground.campaign.error_budget import budget_section, budgets_of, variants_of
from flightground.campaign.journal import Journal, first_release_rows
from flightground.campaign.page import Result, campaign_blocks, sweep_blocks
from flightground.campaign.plan import Campaign
from flightground.campaign.runs import Row, row_of_run
from flightground.campaign.tally import Tally
from flightground.campaign.verdict import judge_campaign, judge_sweep
from flightground.campaign.workers import Workers, local_workers
from flightground.flight.faults import never_injected
from flightground.flight.page import check_lines, settings_of
from flightground.formats.table_writer import spreadsheet_cell
from flightground.page.blocks import Page, write_report
from flightpil.base.errors import BadInput
from flightpil.base.files import staged

# Past so many points of a sweep, a page with every plot would be too heavy to open.
_MAX_PLOTTED_POINTS = 12
_MAX_NAMED = 9


@dataclass(frozen=True)
class Venue:
    """Where the runs are made: on a Dask cluster, or else on this machine."""

    workers: int | None
    scheduler: str | None
    timeout_s: float

    def open(self, runs: int) -> contextlib.AbstractContextManager[Workers]:
        if self.scheduler is None:
            return local_workers(self.workers, runs)
        if self.workers is not None:
            raise BadInput("--workers is for this machine. With --scheduler, the cluster decides.")
        from flightground.campaign.cluster import cluster_workers  # Dask is an extra.

        return cluster_workers(self.scheduler, self.timeout_s)


Point = tuple[Campaign, Journal]


def _rows(point: Point) -> Iterator[Row]:
    campaign, journal = point
    rows = itertools.islice(journal.rows(), campaign.runs)
    return (with_limits(row, campaign.case.requirements) for row in rows)


def _journal_path(out: Path, digest: str) -> Path:
    return out / f"unfinished-{digest}.jsonl"


def _adopt_journals(campaigns: Sequence[Campaign], out: Path) -> None:
    """The first release named a journal for sources that have changed since, so its rows tell."""
    for path in sorted(out.glob(_journal_path(out, "*").name)):
        if not (rows := first_release_rows(path)):
            continue
        owners = {
            _journal_path(out, each.parcel.digest)
            for each in campaigns
            if is_same_run(rows[0], each.first_rows[0])
            and is_same_run(rows[-1], row_of_run(each.case, rows[-1].run))
        }
        if len(owners) == 1 and not (wanted := owners.pop()).exists():
            path.rename(wanted)


def _fly(points: Sequence[Point], venue: Venue) -> None:
    """Fills the journals."""
    total = sum(campaign.runs for campaign, _ in points)
    kept = sum(min(journal.count, campaign.runs) for campaign, journal in points)
    if dropped := sum(journal.dropped for journal in {journal for _, journal in points}):
        click.echo(f"The journal has a damaged row, so {dropped:,} runs are made again.")
    if kept:
        click.echo(f"Resuming: {kept:,} of {total:,} runs are done.")
    for campaign, journal in points:
        # A mistake at the last point of a sweep must not wait for all the others.
        if journal.count == 0:
            for row in campaign.first_rows:
                journal.add(row)
        elif campaign.case.navigator.is_built_in:
            _ = campaign.first_rows  # Flown again for its notices, which a journal does not keep.
    with venue.open(total - kept) as workers, progress(points[0][0].case.name, total) as bar:
        for campaign, journal in points:
            bar.advance(journal.count)
            for row in campaign.rows(workers, journal.count):
                journal.add(row)
                bar.advance(1)


def _write_runs(path: Path, points: Sequence[Point], names: Sequence[str]) -> None:
    own = ["run", "seed", "failed", *names, "note"]
    swept = [f"sweep_{key}" if key in own else key for key, _ in points[0][0].point]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*swept, *own])
        for point in points:
            campaign = point[0]
            values = [_setting_cell(value) for _, value in campaign.point]
            for row in _rows(point):
                figures = row.score.figures()
                cells: list[object] = [row.run, campaign.seed, int(row.score.failed)]
                cells += [*map(figures.get, names), row.note]
                writer.writerow([*values, *map(spreadsheet_cell, cells)])


def _setting_cell(text: str) -> object:
    """A negative number stays a number."""
    try:
        float(text)
    except ValueError:
        return spreadsheet_cell(text)
    return text


def _result(point: Point, with_plots: bool) -> tuple[Result, list[str]]:
    campaign, tally = point[0], Tally(_rows(point))
    verdict = judge_campaign(tally, campaign.case.requirements)
    summary = verdict.summary() | tally.summary() | {"settings": settings_of(campaign.case)}
    blocks = campaign_blocks(campaign, tally, verdict, with_plots)
    return Result(campaign, verdict, summary, blocks), tally.names


def _notes(results: Sequence[Result]) -> list[str]:
    names = dict.fromkeys(fault.name for each in results for fault in each.campaign.case.faults)
    missed = [
        name for name in names if not any(each.summary.get(f"{name}_injected") for each in results)
    ]
    return [never_injected(missed)] if missed else []


def _sweep(points: Sequence[Point], results: Sequence[Result]) -> tuple[str, dict[str, Any]]:
    """Its headline and its summary."""
    verdict = judge_sweep({each.campaign.label: each.verdict for each in results})
    every_row = (replace(row, history=None) for point in points for row in _rows(point))
    summary = verdict.summary() | Tally(every_row).summary()
    summary["sweep"] = [
        {"point": dict(each.campaign.point), "passed": each.verdict.passed, **each.summary}
        for each in results
    ]
    passed = [each.campaign.label for each in results if each.verdict.passed]
    sentence = f"{len(passed)} of {len(results)} points passed"
    sentence += (
        f": {'; '.join(passed)}." if 0 < len(passed) < min(len(results), _MAX_NAMED) else "."
    )
    return f"{sentence} {verdict.headline('')}".strip(), summary


def _write(
    points: Sequence[Point], variants: Mapping[str, Point], stage: Path
) -> tuple[Page, list[str]]:
    """With the lines for the terminal."""
    tallied = [_result(point, len(points) <= _MAX_PLOTTED_POINTS) for point in points]
    results = [result for result, _ in tallied]
    _write_runs(stage / "runs.csv", points, [*dict.fromkeys(n for _, ns in tallied for n in ns)])
    first, passed = results[0], all(each.verdict.passed for each in results)
    title, notes = f"{first.campaign.case.name}: {first.campaign.runs:,} runs", _notes(results)
    if not first.campaign.point:
        summary, lines = first.summary, check_lines(first.verdict.checks)
        blocks = list(first.blocks)
        if variants:
            rows = {name: _rows(point) for name, point in variants.items()}
            budgets = budgets_of(_rows(points[0]), rows)
            blocks.insert(1, budget_section(budgets, first.campaign.runs))
            summary |= {"error_budget": {each.figure: each.entries() for each in budgets}}
            lines += [each.line() for each in budgets]
        page = Page(title, passed, first.headline, notes, blocks)
    else:
        headline, summary = _sweep(points, results)
        title += f" at each of {len(results)} points"
        page = Page(title, passed, headline, notes, sweep_blocks(results))
        lines = [
            f"{'ok  ' if each.verdict.passed else 'FAIL'} {each.campaign.label}: {each.headline}"
            for each in results
        ]
    write_report(stage, page, {"scenario": first.campaign.case.name, **summary})
    return page, lines + notes


def run_campaigns(
    campaigns: Sequence[Campaign], venue: Venue, out: Path, error_budget: bool = False
) -> bool:
    """One campaign, or the points of a sweep."""
    if error_budget and campaigns[0].point:
        raise BadInput("--error-budget is of one campaign, so it cannot go with --sweep.")
    variants = variants_of(campaigns[0]) if error_budget else {}
    flown = [*campaigns, *variants.values()]
    digests = [campaign.parcel.digest for campaign in flown]
    _adopt_journals(campaigns, out)
    with contextlib.ExitStack() as stack:
        # Points that come to the same settings, as 1 and 1.0 do, share their rows.
        journals = {
            digest: stack.enter_context(contextlib.closing(Journal(_journal_path(out, digest))))
            for digest in dict.fromkeys(digests)
        }
        points = [(each, journals[each.parcel.digest]) for each in flown]
        try:
            _fly(points, venue)
        except BaseException:
            if (kept := sum(each.count for each in journals.values())) > len(points):
                click.echo(f"{kept:,} runs are kept in {out}. The same command resumes.", err=True)
            raise
        with staged(out) as stage:
            named = dict(zip(variants, points[len(campaigns) :], strict=True))
            page, lines = _write(points[: len(campaigns)], named, stage)
        for campaign, journal in points:
            if journal.count == campaign.runs:
                journal.remove()
    return announce(page.passed, page.verdict, lines, out)
