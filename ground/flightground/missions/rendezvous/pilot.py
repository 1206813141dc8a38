"""Feeds a batch to the navigator, as flight software would."""

import numpy as np

from flightground.flight.operations import Editing
from flightground.formats.track import Floats
from flightground.missions.rendezvous.batch import Batch
from flightpil.engines.recorder import Recorder
from flightpil.records.navigator import Navigator, Records
from flightsw.navigators.rendezvous.records import Kind, Outcome


def inputs_of(navigator: Navigator, kind: Kind, times_s: Floats) -> Records:
    inputs = navigator.new("input", len(times_s))
    inputs["kind"] = kind
    inputs["time_s"] = times_s
    return inputs


def batch_inputs(navigator: Navigator, batch: Batch) -> Records:
    """The bearings and burns, in order of time."""
    bearings = inputs_of(navigator, Kind.MEASURE, batch.times_s)
    bearings["azimuth_rad"], bearings["elevation_rad"] = batch.angles_rad.T
    bearings["attitude"] = batch.attitudes
    burns = inputs_of(navigator, Kind.MANOEUVRE, batch.burns[:, 0])
    burns["delta_v_m_s"] = batch.burns[:, 1:]
    if batch.burn_sigmas_m_s is not None:
        burns["sigma_m_s"] = batch.burn_sigmas_m_s
    inputs = np.concatenate([bearings, burns])
    return inputs[np.argsort(inputs["time_s"], kind="stable")]


def solve(recorder: Recorder, batch: Batch, estimate_times_s: Floats, editing: Editing) -> None:
    """Stores the batch and iterates. Given a solution, asks for its residuals and estimates."""
    navigator = recorder.session.navigator
    inputs = batch_inputs(navigator, batch)
    inputs["edit"] = editing.edits(inputs["time_s"])
    stored = recorder.play(inputs)
    iteration = inputs_of(navigator, Kind.ITERATE, batch.times_s[-1:])
    outcome = Outcome.ITERATING
    while outcome == Outcome.ITERATING:
        played = recorder.play(iteration)
        if played.statuses[0] != 0:
            return
        outcome = played.outputs["outcome"][0]
    count = stored.outputs["bearings"][-1]
    residuals = inputs_of(navigator, Kind.RESIDUAL, batch.times_s[:count])
    residuals["bearing"] = np.arange(count)
    # The navigator ignores it here. It tells the verdict which bearings were inhibited.
    residuals["edit"] = editing.edits(residuals["time_s"])
    recorder.play(residuals)
    recorder.play(inputs_of(navigator, Kind.ESTIMATE, estimate_times_s))
