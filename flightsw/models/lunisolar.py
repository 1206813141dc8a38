"""Where the Sun and the Moon are from the Earth, well enough for their pull on a satellite.

Positions are in km, in the ecliptic of J2000, and time is Julian centuries of TT from J2000. The
series are the leading terms of the Earth's orbit and of Brown's theory of the Moon. From 1950 to
2050 they are within 0.2% of DE421.
"""

from flightsw.models.bearing import bearing_direction
from flightsw.num.elementary import PI, cos, sin
from flightsw.num.types import Vector3
from flightsw.num.vector import scale

LUNISOLAR_DEGREE = PI / 180.0
LUNISOLAR_ARCSEC = LUNISOLAR_DEGREE / 3600.0


def sun_anomaly(centuries: float) -> float:
    return LUNISOLAR_DEGREE * (357.52543 + 35999.04944 * centuries)


def sun_position(centuries: float, position_km: Vector3) -> None:
    anomaly = sun_anomaly(centuries)
    perigee = LUNISOLAR_DEGREE * (282.94 + 0.323 * centuries)
    centre = LUNISOLAR_ARCSEC * (6892.0 * sin(anomaly) + 72.0 * sin(2.0 * anomaly))
    bearing_direction(perigee + anomaly + centre, 0.0, position_km)
    scale(3, 149.619e6 - 2.499e6 * cos(anomaly) - 0.021e6 * cos(2.0 * anomaly), position_km)


def moon_position(centuries: float, position_km: Vector3) -> None:
    mean_longitude = LUNISOLAR_DEGREE * (218.31617 + 481266.48368 * centuries)
    anomaly = LUNISOLAR_DEGREE * (134.96292 + 477198.86753 * centuries)
    from_node = LUNISOLAR_DEGREE * (93.27283 + 483202.01873 * centuries)
    elongation = LUNISOLAR_DEGREE * (297.85027 + 445267.11135 * centuries)
    solar = sun_anomaly(centuries)
    twice = 2.0 * elongation
    ahead = LUNISOLAR_ARCSEC * (
        22640.0 * sin(anomaly)
        + 769.0 * sin(2.0 * anomaly)
        - 4586.0 * sin(anomaly - twice)
        + 2370.0 * sin(twice)
        - 212.0 * sin(2.0 * anomaly - twice)
        - 206.0 * sin(anomaly + solar - twice)
        + 192.0 * sin(anomaly + twice)
        - 165.0 * sin(solar - twice)
        + 148.0 * sin(anomaly - solar)
        - 125.0 * sin(elongation)
        - 110.0 * sin(anomaly + solar)
    )
    annual = LUNISOLAR_ARCSEC * sin(solar)
    longitude = mean_longitude + ahead - 668.0 * annual
    longitude -= LUNISOLAR_ARCSEC * 412.0 * sin(2.0 * from_node)
    latitude = LUNISOLAR_ARCSEC * (
        18520.0 * sin(from_node + ahead - 127.0 * annual) - 526.0 * sin(from_node - twice)
    )
    distance_km = (
        385000.0
        - 20905.0 * cos(anomaly)
        - 3699.0 * cos(twice - anomaly)
        - 2956.0 * cos(twice)
        - 570.0 * cos(2.0 * anomaly)
        + 246.0 * cos(2.0 * anomaly - twice)
        - 205.0 * cos(solar - twice)
        - 171.0 * cos(anomaly + twice)
        - 152.0 * cos(anomaly + solar - twice)
    )
    bearing_direction(longitude, latitude, position_km)
    scale(3, distance_km, position_km)
