"""A strip's rows."""

from flightsw import flight as fsw
from flightsw.navigators.stars.records import STRIP_PIXELS, Config


@fsw.inline
def row_start(config: Config, row: int) -> int:
    """Where a row begins among the pixels. The limits only show that it is in range."""
    return min(max(row, 0) * config.width_px, STRIP_PIXELS)
