"""What is pose's own in a run's result: its detections, and its errors once settled and at dawn."""

import functools
import pathlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from flightground.base.norms import lengths, rms
from flightground.flight.allowances import bias_facts
from flightground.flight.estimates import Path, nees
from flightground.flight.log import Flags
from flightground.flight.residuals import Residuals
from flightground.flight.result import CaseFiles, Flight
from flightground.formats.table_writer import columns_by_blocks
from flightground.formats.tables import Columns
from flightground.formats.track import truth_columns
from flightground.missions.angles import names_of
from flightground.missions.pose import figures
from flightground.missions.pose.folders import write_images
from flightground.missions.pose.measurements import detection_columns
from flightground.missions.pose.recording import QUATERNION, TRUTH_LABELS, Images, Recording
from flightground.missions.pose.settings import Settings
from flightground.page.blocks import Block
from flightpil.base.errors import BadInput
from flightpil.records.navigator import Records
from flightsw.navigators.pose.records import MAX_DETECTIONS, Fate, Kind, Outcome

SETTLED_S = 600.0
# A run of blank frames this long counts as an eclipse.
MIN_ECLIPSE_FRAMES = 30
_NEES_SAMPLES = 100


@dataclass(frozen=True)
class PoseFlight(Flight):
    settings: Settings
    """With the prior and the covariance that were used."""
    recording: Recording
    own_weights: pathlib.Path | None = None

    @functools.cached_property
    def frames(self) -> Records:
        """The output that ends each frame that was not refused."""
        return self.log.outputs[self.paths[1].rows]

    def named(self, residuals: Residuals) -> Residuals:
        if self.settings.method != "consistent":
            return replace(residuals, labels=["right_m", "down_m", "forward_m"])
        if not self.settings.pixels_only:
            return residuals
        values, sigmas = residuals.values[..., :2], residuals.sigmas[..., :2]
        return replace(residuals, labels=residuals.labels[:2], values=values, sigmas=sigmas)

    def _eclipse_end(self, path: Path) -> int | None:
        """The last frame of the longest run of blank ones."""
        lit = np.flatnonzero(self.log.outputs["detection_count"][path.rows] > 0)
        gaps = np.diff(lit)
        return int(lit[gaps.argmax() + 1]) - 1 if gaps.max(initial=0) > MIN_ECLIPSE_FRAMES else None

    def own_figures(self, path: Path) -> dict[str, float]:
        track, known, last = path.track, path.track.rows_with_truth(), self.log.outputs[-1]
        assert track.errors is not None
        errors = track.errors
        found = {"mrp_error": float(lengths(errors[known[-1:], self.states["attitude"].rows])[0])}
        if len(settled := known[track.times_s[known] >= SETTLED_S]):
            for state in (self.states["position"], self.states["rate"]):
                found[f"settled_{state.figure('error')}"] = rms(path.error_sizes(state, settled))
            sampled = settled[:: len(settled) // _NEES_SAMPLES + 1]
            values = list(map(nees, errors[sampled], track.covariances[sampled]))
            found["settled_nees"] = float(np.mean(values))
        if (dawn := self._eclipse_end(path)) is not None and dawn in known:
            found["eclipse_end_position_error_m"] = float(np.linalg.norm(errors[dawn, :3]))
            found["eclipse_end_nees"] = nees(errors[dawn], track.covariances[dawn])
        return found | {"restarts": int(last["restarts"]), "attitude_lost": int(last["lost"])}

    def hints(self) -> list[str]:
        if self.log.outputs["lost"][-1]:
            return [
                "The attitude is too uncertain to tell the corners apart. A row in [files] "
                "attitudes would mend it."
            ]
        if not self.residuals[0].used.any():
            return ["An update takes three detections that pair with corners."]
        return []

    def facts(self) -> dict[str, Any]:
        frames, covariance = self.frames, self.settings.point_covariance_m2
        updated, last = frames["nis"] > 0.0, self.log.outputs[-1]
        return {
            "frames": len(self.recording.times_s),
            "frames_used": int(updated.sum()),
            "detections": int(frames["detection_count"].sum()),
            "detections_used": int(figures.counts_of(Fate.USED, frames).sum()),
            "detections_dropped": int(figures.counts_of(Fate.DROPPED, frames).sum()),
            "tiles": int((self.log.kinds == Kind.TILE).sum()),
            "tiles_over_budget": int((self.log.outputs["outcome"] == Outcome.OVER_BUDGET).sum()),
            "mean_nis_per_row": float(frames["nis"][updated].mean()) if updated.any() else None,
            "restarts": int(last["restarts"]),
            "position_3_sigma_m": (3 * last["position_sigma_m"]).tolist(),
            "repeated_detection_sigma_m": covariance and np.sqrt(np.diag(covariance)).tolist(),
            **self._constants(),
            **bias_facts(self.log),
        }

    def _constants(self) -> dict[str, Any]:
        """What was estimated of the inertia and of a steady acceleration."""
        last = self.log.outputs[-1]
        facts: dict[str, Any] = {}
        if last["inertia_sigma_kg_m2"].any():
            moments, axes = np.linalg.eigh(last["inertia_kg_m2"])
            axes *= np.sign(axes[np.abs(axes).argmax(axis=0), range(3)])
            facts["inertia_ratios"] = (moments / moments[-1]).tolist()
            facts["principal_axes"] = axes.T.tolist()
            facts["inertia_kg_m2"] = last["inertia_kg_m2"].tolist()
            facts["inertia_3_sigma_kg_m2"] = (3 * last["inertia_sigma_kg_m2"]).tolist()
        if last["acceleration_sigma_m_s2"].any():
            facts["acceleration_m_s2"] = last["acceleration_m_s2"].tolist()
            facts["acceleration_3_sigma_m_s2"] = (3 * last["acceleration_sigma_m_s2"]).tolist()
        return facts

    def _detection_columns(self) -> Columns:
        sensor = self.residuals[0]
        frames = self.log.outputs[sensor.rows]
        slots = np.arange(MAX_DETECTIONS) < frames["detection_count"][:, None]

        def own(block: Records, shown: Flags) -> Columns:
            fates, seen = block["fates"][shown], block["detections"][shown]
            corners = np.where(fates == Fate.UNMATCHED, "", block["corners"][shown].astype(str))
            named = {"fate": names_of(Fate, fates), "corner": corners}
            return dict(zip(("u_px", "v_px", "depth_m"), seen.T, strict=True)) | named

        residuals = sensor.columns(slots)
        return {"time_s": residuals["time_s"], **columns_by_blocks(own, frames, slots), **residuals}

    def tables(self) -> dict[str, Columns]:
        attitude = truth_columns(QUATERNION, self.frames["time_s"], self.frames["quaternion"])
        flags = {name: self.frames[name] for name in ("noise_scale", "lost")}
        return {
            "estimates": {**self.track().columns(), **attitude, **flags},
            "detections": self._detection_columns(),
        }

    def blocks(self) -> list[Block]:
        return [
            figures.sample_frames(self.settings, self.recording, self.frames),
            figures.detections_and_noise(self.frames, self.settings.method == "consistent"),
        ]

    def as_case(self, folder: pathlib.Path) -> CaseFiles:
        recording, settings = self.recording, self.settings
        assert recording.truth is not None
        if not self.frames["detection_count"].any():
            raise BadInput("nothing was detected, so there is no case to write.")
        tables = {"truth": truth_columns(TRUTH_LABELS, recording.times_s, recording.truth)}
        if len(times_s := recording.attitudes.times_s):
            tables["attitudes"] = truth_columns(
                QUATERNION, times_s, recording.attitudes.quaternions
            )
        files = {"weights": str(self.own_weights.resolve())} if self.own_weights else {}
        if isinstance(recording.frames, Images):
            files |= write_images(folder, recording.frames)
            settings = settings.model_copy(update={"first_frame": 0})
        else:
            tables["measurements"] = detection_columns(recording.times_s, recording.frames)
        return CaseFiles(settings, tables, files)
