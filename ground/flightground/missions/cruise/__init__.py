"""The ground side of the cruise navigator."""

from flightground.missions.cruise.mission import CruiseMission

MISSION = CruiseMission()
