"""Monte Carlo: many runs of a scenario on host C, and their statistics."""

from flightground.campaign.plan import Campaign
from flightground.campaign.tally import score_columns, statistics

__all__ = ["Campaign", "score_columns", "statistics"]
