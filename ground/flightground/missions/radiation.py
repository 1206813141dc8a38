"""Radiation pressure on a craft that is taken as a ball."""

from scipy import constants

SOLAR_FLUX_W_M2 = 1361.0


def ball_radiation_km3_s2(reflectivity: float, area_m2: float, mass_kg: float) -> float:
    """The acceleration away from the Sun is this over r^2."""
    pressure_pa = SOLAR_FLUX_W_M2 / constants.c
    acceleration_m_s2 = reflectivity * pressure_pa * area_m2 / mass_kg
    return acceleration_m_s2 * constants.au**2 * 1e-9
