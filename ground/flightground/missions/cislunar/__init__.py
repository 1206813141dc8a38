"""The ground side of the cislunar navigator."""

from flightground.missions.cislunar.mission import CislunarMission

MISSION = CislunarMission()
