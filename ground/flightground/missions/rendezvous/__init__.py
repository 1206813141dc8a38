"""The ground side of the rendezvous navigator."""

from flightground.missions.rendezvous.mission import RendezvousMission

MISSION = RendezvousMission()
