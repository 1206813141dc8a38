"""Photographs as grey levels: PNG, TIFF and JPEG by Pillow, and FITS by Astropy."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from flightground.base.notices import note, warn
from flightground.formats.dates import parse_date
from flightground.formats.source import Source
from flightground.formats.times import Clock, Instants, scale_named
from flightground.formats.unpacking import read_unpacked
from flightpil.base.errors import BadInput, FlightswError, TargetError

MAX_PIXELS = 120_000_000
# With room for colour, and for doubles in a FITS file.
_MAX_BYTES = 8 * MAX_PIXELS
_FITS_SIGN = b"SIMPLE  ="
_GZIP_SIGN = b"\x1f\x8b"
_GREY_MODES = ("L", "I", "F", "I;16", "I;16B", "I;16L", "I;16N")
_MAX_EXPOSURE_S = 86_400.0


@dataclass(frozen=True)
class Photograph:
    pixels: NDArray[Any]
    """In the file's own counts, with the top row first."""
    time: Instants | None = None
    """Of the middle of the exposure, where the file says."""
    is_row_order_known: bool = True
    """A FITS file that does not say may have its top row last."""


def _check_size(path: Path, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise BadInput(
            f"{path}: it is too large: {width:,} by {height:,} pixels, where the most is "
            f"{MAX_PIXELS:,} in all. Bin it first."
        )


@contextlib.contextmanager
def _decoding(path: Path, kind: str) -> Iterator[None]:
    """A decoder meets damage with almost any exception, and with warnings that add nothing."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (FlightswError, MemoryError):
        raise
    except Image.DecompressionBombError as error:
        raise BadInput(
            f"{path}: it is too large: the most is {MAX_PIXELS:,} pixels. Bin it first."
        ) from error
    except UnidentifiedImageError as error:
        raise BadInput(
            f"{path}: it is not a PNG, TIFF, JPEG or FITS file, or its header is damaged."
        ) from error
    except Exception as error:
        reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise BadInput(f"{path}: the {kind} is damaged: {reason}.") from error


def _read_with_pillow(path: Path, data: bytes) -> Photograph:
    formats = ["PNG", "TIFF", "JPEG"]
    with _decoding(path, "image"):
        with Image.open(io.BytesIO(data), formats=formats) as image:
            _check_size(path, image.width, image.height)
            image.verify()  # Only this tests a PNG's checksums.
        with Image.open(io.BytesIO(data), formats=formats) as image:
            if image.format != "MPO" and getattr(image, "is_animated", False):
                note(f"{path}: it holds several images, and the first is taken.")
            grey = image if image.mode in _GREY_MODES else image.convert("RGB").convert("L")
            return Photograph(np.asarray(grey))


def _fits_time(path: Path, header: Any) -> Instants | None:
    key = next((each for each in ("DATE-AVG", "DATE-OBS") if each in header), None)
    if key is None:
        return None
    text = str(header[key]).strip()
    if ":" not in text and "TIME-OBS" in header:
        text = f"{text}T{str(header['TIME-OBS']).strip()}"
    place = f"{path}, {key}"
    try:
        if ":" not in text:
            raise ValueError("has no time of day")
        scale = scale_named(str(header.get("TIMESYS", "UTC")).strip(), place)
        start = Instants.single(scale, parse_date(text), place)
        exposure_s = float(header.get("EXPTIME", header.get("EXPOSURE", 0.0)))
        if not 0.0 <= exposure_s <= _MAX_EXPOSURE_S:
            raise ValueError(f"goes with an exposure of {exposure_s:g} s")
    except (ValueError, TypeError, BadInput) as error:
        warn(f"{place}: {text!r:.60} is not used: {str(error).removeprefix(place + ': ')}.")
        return None
    return Clock(start).instants(np.array([exposure_s / 2 if key == "DATE-OBS" else 0.0]))


def _read_fits(path: Path, data: bytes) -> Photograph:
    try:
        from astropy.io import fits
    except ImportError as missing:
        raise TargetError(
            f"{path}: FITS needs Astropy: pip install 'flightsw[stars]'."
        ) from missing
    with _decoding(path, "FITS file"), fits.open(io.BytesIO(data)) as units:
        unit = next((each for each in units if each.is_image and len(each.shape) >= 2), None)
        if unit is None:
            raise BadInput(f"{path}: this FITS file holds no image.")
        *planes, height, width = unit.shape
        _check_size(path, width, height)
        if (count := int(np.prod(planes))) not in (1, 3):
            raise BadInput(f"{path}: it is a cube of {count} planes. Give each its own file.")
        if "DATASUM" in unit.header and unit.verify_datasum() == 0:
            raise BadInput(f"{path}: the FITS file is damaged: its DATASUM does not match.")
        pixels = np.asarray(unit.data, np.float32).reshape(count, height, width).mean(axis=0)
        header = dict(units[0].header) | dict(unit.header)
    order = str(header.get("ROWORDER", "")).upper()
    pixels = pixels if order == "TOP-DOWN" else pixels[::-1]
    return Photograph(pixels, _fits_time(path, header), order in ("TOP-DOWN", "BOTTOM-UP"))


def read_photograph(path: Path) -> Photograph:
    """Its format is told by its contents. Pixels with no value get the median of the others."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1) if path.is_file() else b""
    except OSError as error:
        raise BadInput(f"{path}: cannot read it: {error.strerror}.") from error
    if not data:
        raise BadInput(f"{path}: it is empty.")
    if len(data) > _MAX_BYTES:
        raise BadInput(f"{path}: it is too large: over {_MAX_BYTES:,} bytes. Bin it first.")
    if data.startswith(_GZIP_SIGN):
        data = read_unpacked(Source(path))
    read = _read_fits if data.startswith(_FITS_SIGN) else _read_with_pillow
    found = read(path, data)
    pixels = found.pixels
    if pixels.dtype.kind == "f" and not (is_known := np.isfinite(pixels)).all():
        pixels = np.where(is_known, pixels, np.median(pixels[is_known]) if is_known.any() else 0)
    if pixels.size == 0 or pixels.min() == pixels.max():
        raise BadInput(f"{path}: it is blank: all its pixels have the same value.")
    return Photograph(pixels, found.time, found.is_row_order_known)
