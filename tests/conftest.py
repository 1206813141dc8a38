import os

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("support")

settings.register_profile(
    "quick", derandomize=True, max_examples=60, deadline=None, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("quick")

# No test may reach a developer's own board, or read their SSH files.
for variable in ("FLIGHTSW_HOST", "SSH_AUTH_SOCK"):
    os.environ.pop(variable, None)
os.environ["FLIGHTSW_SSH_CONFIG"] = os.devnull
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
