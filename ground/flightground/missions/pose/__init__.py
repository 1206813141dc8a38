"""The ground side of the pose navigator."""

from flightground.missions.pose.mission import PoseMission

MISSION = PoseMission()
