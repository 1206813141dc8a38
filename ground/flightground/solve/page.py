"""The report of `solve`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.formats.tables import Columns
from flightground.missions.stars.picture import picture
from flightground.page.blocks import Block, Mark, Section, Table, Text, facts_table
from flightground.solve.plate import Plate


def _degrees(value: float | None, digits: int = 5) -> str | None:
    return None if value is None else f"{value:.{digits}f}"


def overview(summaries: Sequence[Mapping[str, Any]]) -> Table:
    header = [
        "Image",
        "Solved",
        "RA, deg",
        "Dec, deg",
        "Sigma, arcsec",
        "Roll, deg",
        "Field, deg",
        "Stars",
    ]
    rows = [
        [
            each["image"],
            Mark("yes" if each["solved"] else "no", each["solved"]),
            _degrees(each["ra_deg"]),
            _degrees(each["dec_deg"]),
            _degrees(each["sigma_arcsec"], 1),
            _degrees(each["roll_deg"], 3),
            _degrees(each["field_deg"], 3),
            each["stars"],
        ]
        for each in summaries
    ]
    caption = (
        "The middle of each image, in the ICRS. The roll is the angle from the image's up to "
        "north, anticlockwise, and the field is across the width."
    )
    return Table(header, rows, caption)


def _rows(columns: Columns, digits: Mapping[str, int | None]) -> list[list[object]]:
    parts = [
        columns[name].tolist() if count is None else [f"{each:.{count}f}" for each in columns[name]]
        for name, count in digits.items()
    ]
    return [list(row) for row in zip(*parts, strict=True)]


def _stars(plate: Plate) -> Table:
    is_star = plate.dots["fate"] == "star"
    stars = {name: values[is_star] for name, values in plate.dots.items()}
    digits = {"star": None, "star_magnitude": 2, "column_px": 2, "row_px": 2}
    digits |= {"column_residual_px": 3, "row_residual_px": 3}
    header = ["Star", "Magnitude", "Column", "Row", "Residual across, px", "Residual down, px"]
    return Table(header, _rows(stars, digits))


def _strangers(plate: Plate) -> Table:
    digits = {"column_px": 2, "row_px": 2, "ra_deg": 5, "dec_deg": 5}
    digits |= {"east_sigma_arcsec": 1, "north_sigma_arcsec": 1, "magnitude": 1}
    header = [
        "Column",
        "Row",
        "RA, deg",
        "Dec, deg",
        "Sigma east, arcsec",
        "Sigma north, arcsec",
        "Magnitude",
    ]
    caption = (
        f"The catalogue ends at magnitude {plate.attempt.catalogue.magnitude:.1f}, so a dot near "
        "that or fainter is most likely a star too."
    )
    return Table(header, _rows(plate.strangers, digits), caption)


def _facts(plate: Plate, more: Mapping[str, object]) -> Table:
    summary, attempt = plate.summary(), plate.attempt
    facts: dict[str, object] = {
        "Pixels": f"{plate.size_px[0]:,} by {plate.size_px[1]:,}",
        "Dots found": summary["dots"],
        "Catalogue": f"{len(attempt.catalogue.stars):,} stars of {attempt.catalogue.stars.source}",
        "Time, UTC": summary["time_utc"]
        or f"not known, so the stars are those of {attempt.catalogue.year:.0f}",
    }
    if attempt.view.binning > 1:
        facts["Binned by"] = attempt.view.binning
    if attempt.view.is_flipped:
        facts["Rows"] = "taken in the opposite order, which undoes a mirror"
    if plate.is_solved:
        facts["Residual, arcsec RMS"] = summary["residual_arcsec"]
        facts["Roll sigma, arcsec"] = summary["roll_sigma_arcsec"]
        facts["Distortion at a corner"] = f"{summary['distortion']:.2%}"
        facts["Odds against an accident"] = f"1e{attempt.solution['log_odds'] / np.log(10):.0f}"
    return facts_table(facts | dict(more))


def plate_section(
    plate: Plate, pixels: NDArray[Any], more: Mapping[str, object], finding: str | None
) -> Section:
    """`more` are facts of the engine, and `finding` says what became of the target."""
    target = None if plate.target is None else int(plate.target["dot"])
    blocks: list[Block] = (
        [] if plate.is_solved else [Text(f"Not solved: {plate.why_not_solved}.", True)]
    )
    blocks += [Text(finding)] if finding else []
    blocks += [picture(pixels, plate.size_px, plate.dots, target), _facts(plate, more)]
    if plate.is_solved:
        blocks.append(Section("Stars and their residuals", [_stars(plate)], folded=True))
    if len(plate.strangers["ra_deg"]):
        blocks.append(
            Section("Dots that are not in the catalogue", [_strangers(plate)], folded=True)
        )
    return Section(plate.path.name, blocks)
