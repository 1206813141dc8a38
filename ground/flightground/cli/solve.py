"""The options of `flightsw solve`."""

from pathlib import Path
from typing import Any

import click

from flightground.cli.options import (
    EXISTING_FILE,
    Number,
    gather_target_options,
    out_option,
    with_target_options,
)
from flightpil.base.publishing import check_room_for_results, reading

_REQUEST = (
    "field_deg",
    "field_error_percent",
    "magnitude",
    "catalogue",
    "mirrored",
    "near",
    "find",
    "camera",
)


@click.command()
@click.argument("images", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--fov-deg",
    "field_deg",
    type=Number(min=0.2, max=100.0),
    required=True,
    help="The field of view across the image's width.",
)
@click.option(
    "--fov-error",
    "field_error_percent",
    type=Number(min=0.0, max=50.0),
    default=10.0,
    show_default=True,
    metavar="PERCENT",
    help="The most by which that may be wrong.",
)
@click.option("--near", metavar="RA,DEC[,RADIUS]", help="Where to look first, in degrees.")
@click.option("--mirrored", is_flag=True, help="The optics or the file reverse the image.")
@click.option("--catalogue", type=EXISTING_FILE, help="A CSV of stars, in place of Hipparcos.")
@click.option(
    "--magnitude",
    type=Number(min=-2.0, max=30.0),
    help="The catalogue's limit. Otherwise it suits the field.",
)
@click.option(
    "--find",
    metavar="NAME[=RA,DEC[,RADIUS]]",
    help="Measures the dot near that place, or else the brightest that is no star.",
)
@click.option(
    "--times",
    type=EXISTING_FILE,
    help="A CSV with each image and its time_utc. Otherwise a FITS file gives its own.",
)
@click.option(
    "--observer",
    type=EXISTING_FILE,
    help="The camera's orbit, for the aberration. Otherwise the angles are astrometric.",
)
@click.option(
    "--camera", metavar="NAME", help="The observer's name in the TDM, such as a station's."
)
@click.option("--target", default="c", help="Also runs it there, and compares the bits.")
@click.option("--json", "as_json", is_flag=True, help="For scripts: one line for each image.")
@out_option("solve")
@with_target_options
def solve(
    images: tuple[Path, ...],
    times: Path | None,
    observer: Path | None,
    target: str,
    as_json: bool,
    out: Path,
    hosts: tuple[str, ...],
    **options: Any,
) -> bool:
    """Names the stars in PNG, TIFF, JPEG or FITS photographs, and says where each points."""
    from flightground.solve import job
    from flightground.solve.request import Request
    from flightpil.engines.targets import open_engines

    check_room_for_results(out)
    request = Request.parse(**{name: options.pop(name) for name in _REQUEST})
    inputs = [*images, *filter(None, (times, observer, request.catalogue))]
    with (
        reading(inputs),
        open_engines([target], hosts, gather_target_options(**options)) as engines,
    ):
        return job.solve(images, request, times, observer, engines[0], out, as_json)
