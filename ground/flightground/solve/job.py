"""`flightsw solve`"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from flightground.base.notices import note
from flightground.base.terminal import announce, printable, progress
from flightground.formats.images import Photograph, read_photograph
from flightground.formats.star_list import hipparcos, read_stars
from flightground.formats.table_writer import write_table
from flightground.formats.tables import Columns
from flightground.missions.stars.sightings import stacked
from flightground.page.blocks import Block, Page, Text, without_nan, write_report
from flightground.solve.angles import write_angles
from flightground.solve.attempts import Solver
from flightground.solve.page import overview, plate_section
from flightground.solve.plate import Plate, unread_summary
from flightground.solve.request import (
    UNNAMED_OBJECT,
    UNNAMED_OBSERVER,
    Circumstances,
    Observer,
    Request,
    read_times,
)
from flightpil.analysis.replay import replay
from flightpil.base.errors import BadInput
from flightpil.base.files import staged
from flightpil.engines.engine import Engine
from flightpil.engines.host import CEngine
from flightpil.records.tape import Tape

# The page shows so many pictures. The tables hold every image.
_MOST_PICTURES = 20
_IMAGE_COLUMNS = (
    "image", "solved", "time_utc", "ra_deg", "dec_deg", "sigma_arcsec", "roll_deg",
    "roll_sigma_arcsec", "field_deg", "distortion", "residual_arcsec", "stars", "dots",
)  # fmt: skip


@dataclass
class _Job:
    request: Request
    solver: Solver
    target: Engine
    listed: dict[Path, Circumstances]
    observer: Observer | None
    plates: list[Plate] = field(default_factory=list)
    summaries: list[dict[str, Any]] = field(default_factory=list)
    sections: list[Block] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    """For the terminal."""
    unread: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def _circumstances(self, path: Path, photograph: Photograph) -> Circumstances:
        known = self.listed.get(path, Circumstances(photograph.time))
        known = replace(known, predicted=known.predicted or self.request.predicted)
        if self.observer is None:
            return known
        if known.time is None:
            raise BadInput("--observer needs its time. Give --times.")
        if known.velocity_km_s is not None:
            raise BadInput("both --observer and --times give its velocity. Leave out one.")
        return replace(known, velocity_km_s=self.observer.velocity_km_s(known.time))

    def _plate(self, path: Path, photograph: Photograph) -> tuple[Plate, Tape]:
        known, mirrored = self._circumstances(path, photograph), self.request.mirrored
        attempt, tape = self.solver.solve(photograph, known, mirrored)
        size_px = photograph.pixels.shape[1], photograph.pixels.shape[0]
        if attempt.is_solved or not photograph.is_row_order_known:
            return Plate(path, size_px, known, attempt), tape
        in_mirror, _ = self.solver.solve(photograph, known, not mirrored)
        return Plate(path, size_px, known, attempt, in_mirror.is_solved), tape

    def _on_target(self, path: Path, tape: Tape) -> dict[str, Any]:
        """The attempt that counted is played there, and must give the host's bits."""
        played = replay(self.target, self.solver.navigator, tape)
        if not played.comparison.bit_identical:
            self.failures.append(
                f"{path}: {self.target.name} differs from host C: {played.comparison.first}"
            )
        cost = int(played.costs[0].sum())
        return {"bit_identical": played.comparison.bit_identical, self.target.cost_unit: cost}

    def _finding(self, plate: Plate, found: dict[str, float] | None) -> str | None:
        name = self.request.find or f"The {UNNAMED_OBJECT}"
        if found is not None:
            return (
                f"{name} is at RA {found['ra_deg']:.5f}, Dec {found['dec_deg']:.5f} deg, to "
                f"{found['sigma_arcsec']:.2g} arcsec, with magnitude {found['magnitude']:.1f}."
            )
        if self.request.find and plate.is_solved:
            self.failures.append(f"{plate.path}: {name} was not measured: {plate.why_not_sighted}.")
        return None

    def take(self, path: Path) -> None:
        """An image that cannot be used does not stop the others."""
        try:
            photograph = read_photograph(path)
            plate, tape = self._plate(path, photograph)
        except BadInput as error:
            message = str(error) if str(error).startswith(str(path)) else f"{path}: {error}"
            self.unread.append(message)
            self.summaries.append(unread_summary(path, message))
            return
        cost = self._on_target(path, tape)
        summary = plate.summary() | cost
        finding = self._finding(plate, summary["found"])
        if plate.is_solved:
            line = (
                f"{path}: RA {summary['ra_deg']:.5f}, Dec {summary['dec_deg']:.5f} deg, to "
                f"{summary['sigma_arcsec']:.2g} arcsec; roll {summary['roll_deg']:.3f} deg; field "
                f"{summary['field_deg']:.3f} deg; {summary['stars']} stars."
            )
            self.lines.append(f"{line} {finding}" if finding else line)
        else:
            self.failures.append(f"{path}: not solved: {plate.why_not_solved}.")
        if len(self.sections) < _MOST_PICTURES:
            self.sections.append(
                plate_section(plate, photograph.pixels, self._cost_facts(cost), finding)
            )
        self.summaries.append(summary)
        self.plates.append(plate)

    def _cost_facts(self, cost: dict[str, Any]) -> dict[str, object]:
        name = "host C" if self.target.name == "c" else self.target.name
        facts: dict[str, object] = (
            {} if name == "host C" else {f"Same bits on {name}": cost["bit_identical"]}
        )
        if "instructions" in cost:
            return facts | {f"Instructions, as {name} counts them": cost["instructions"]}
        return facts if self.target.emulated else facts | {f"Time on {name}, ms": cost["ns"] / 1e6}

    def _tables(self) -> dict[str, Columns]:
        def of_each(parts: list[Columns]) -> Columns:
            names = [str(each.path) for each in self.plates]
            images = np.repeat(names, [len(part["column_px"]) for part in parts])
            return {"image": images, **stacked(parts)}

        images = {
            name: np.array([each[name] for each in self.summaries], object)
            for name in _IMAGE_COLUMNS
        }
        return {
            "images": images,
            "dots": of_each([each.dots for each in self.plates]),
            "strangers": of_each([each.strangers for each in self.plates]),
        }

    def write(self, folder: Path) -> Page:
        for name, columns in self._tables().items():
            write_table(folder / f"{name}.csv", columns)
        observer = self.request.camera or (
            self.observer.name if self.observer else UNNAMED_OBSERVER
        )
        count = write_angles(folder, self.plates, observer, self.request.find or UNNAMED_OBJECT)
        if count == 0 and any(each["found"] for each in self.summaries):
            note("angles.csv and angles.tdm need the images' times. Give --times.")
        solved = sum(each["solved"] for each in self.summaries)
        verdict = f"{solved} of {len(self.summaries)} images solved"
        verdict += f", and {count} pairs of angles written." if count else "."
        if self.target.name != "c" and all(
            each.get("bit_identical", True) for each in self.summaries
        ):
            verdict += f" {self.target.name} gave the same bits as host C."
        blocks: list[Block] = [overview(self.summaries), *self.sections]
        if len(self.plates) > len(self.sections):
            blocks.append(Text(f"Only the first {len(self.sections)} images are shown."))
        problems = self.unread + self.failures
        page = Page("The star camera's solutions", not problems, verdict, problems, blocks)
        engine = {"target": self.target.name, "emulated": self.target.emulated}
        write_report(folder, page, engine | {"images": self.summaries})
        return page


def solve(
    images: Sequence[Path],
    request: Request,
    times: Path | None,
    observer: Path | None,
    target: Engine,
    out: Path,
    as_json: bool,
) -> bool:
    """With `as_json`, the standard output has one line of JSON for each image, and nothing else."""
    listed = read_times(times, images) if times else {}
    stars = read_stars(request.catalogue) if request.catalogue else hipparcos()
    solver = Solver(stars, request, CEngine())
    job = _Job(request, solver, target, listed, Observer(observer) if observer else None)
    with progress("solving", len(images)) as bar:
        for path in images:
            job.take(path)
            bar.advance(1)
    if as_json:
        for summary in job.summaries:
            click.echo(json.dumps(without_nan(summary)))
    passed = False
    if job.plates:
        with staged(out) as stage:
            page = job.write(stage)
        passed = page.passed
        if as_json:
            for failure in job.failures:
                click.echo(printable(failure), err=True)
        else:
            announce(passed, page.verdict, map(printable, job.lines + job.failures), out)
    if job.unread:
        raise BadInput("\n".join(map(printable, job.unread)))
    return passed
