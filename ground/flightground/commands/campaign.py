"""`flightsw campaign`"""

from pathlib import Path

import numpy as np

from flightground.campaign import Campaign, score_columns, statistics
from flightground.report import plots
from flightground.report.flight import settings_block, settings_of
from flightground.report.page import Block, Page, Text, figures_table, show, write_report
from flightground.tables import write_table
from flightground.terminal import announce, progress
from flightpil.files import staged


def run_campaign(campaign: Campaign, workers: int | None, out: Path) -> bool:
    case, scores = campaign.case, []
    mission = case.mission
    with staged(out) as stage:
        with progress(case.name, campaign.runs) as bar:
            for score in campaign.scores(workers):
                scores.append(score)
                bar.advance(1)
        figures, columns = statistics(scores), score_columns(scores)
        failed = np.array([score.failed for score in scores], int)
        write_table(
            stage / "runs.csv", {"run": np.arange(len(scores)), "failed": failed, **columns}
        )

        passed = figures["failure_rate"] <= mission.max_failure_rate
        verdict = (
            f"{failed.sum()} of {len(scores)} runs failed. RMS error is "
            f"{show(figures['position_rmse_m'])} m and {show(figures['velocity_rmse_m_s'])} m/s; "
            f"NEES per dimension is {show(figures['nees'])}."
        )
        samples = {
            "position error, m": columns["position_error_m"],
            "velocity error, m/s": columns["velocity_error_m_s"],
            "NEES per dimension": columns["nees"],
        }
        blocks: list[Block] = [
            figures_table(figures),
            Text(
                "Figures are at the final estimate. A NEES of 1 means that the filter's covariance "
                f"is honest. A run has failed if {mission.failure_rule}; the campaign passes with "
                f"up to {mission.max_failure_rate:.0%} of such runs. runs.csv has a row for each, "
                "and `flightsw run` repeats one, given --run and the same seed and settings."
            ),
            plots.distributions(samples, "The final estimate of each run."),
            settings_block(case),
        ]
        summary = {
            "scenario": case.name,
            "runs": len(scores),
            **figures,
            "settings": settings_of(case),
        }
        write_report(
            stage, Page(f"{case.name}: {len(scores)} runs", passed, verdict, [], blocks), summary
        )
    return announce(passed, verdict, [], out)
