"""A short, settled run of each navigator, with no events of its own."""

from typing import NamedTuple

from support.flights import record


class Short(NamedTuple):
    scenario: str
    overrides: tuple
    span: str
    """Some of its measurements."""
    sigma: str
    """The config's field for the sensor's noise."""


SHORT = {
    "cruise": Short("cruise-mars", ("legs=2",), "{from_s=500,to_s=900}", "angle_sigma_rad"),
    "rendezvous": Short("rendezvous-leo1-ro1", (), "{from_s=2000,to_s=4000}", "angle_sigma_rad"),
    "cislunar": Short("cislunar-follower", ("steps=60",), "{to_s=200}", "angle_sigma_rad"),
    "swarm": Short(
        "swarm-leo", ("epochs=60", "rounds=2"), "{from_s=60,to_s=90}", "angle_sigma_rad"
    ),
    "pose": Short("pose-envisat", ("end_s=80",), "{from_s=30,to_s=40}", "pixel_sigma_px"),
}
GATE = dict.fromkeys(SHORT, "gate_nis") | {"rendezvous": "gate"}


def short(name, *overrides):
    return record(SHORT[name].scenario, *SHORT[name].overrides, *overrides)


def kind_of(case, name=None):
    """By default, that of a measurement."""
    kinds = {label: kind for kind, label in case.navigator.labels("kind").items()}
    return kinds[name or case.navigator.manifest.measurement.kind]
