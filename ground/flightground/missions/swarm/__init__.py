"""The ground side of the swarm navigator."""

from flightground.missions.swarm.mission import SwarmMission

MISSION = SwarmMission()
