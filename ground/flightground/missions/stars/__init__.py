"""The star camera's side on the ground."""

from flightground.missions.stars.mission import StarsMission

MISSION = StarsMission()
