import os
import subprocess

import pytest
from hypothesis import HealthCheck, settings

from flightpil.base.options import TargetOptions
from flightpil.build.toolchain import host_toolchain
from flightpil.engines.targets import open_engines

SANITIZERS = (
    "-DFSW_INVARIANTS",
    "-O1",
    "-DFSW_SMALL",
    "-g",
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
)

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


@pytest.fixture(scope="module")
def sanitized(tmp_path_factory):
    program = tmp_path_factory.mktemp("sanitizers") / "probe"
    command = [*host_toolchain().command, *SANITIZERS, "-xc", "-", "-o", program]
    if subprocess.run(
        command, input=b"int main(void) { return 0; }", capture_output=True
    ).returncode:
        pytest.skip("the host's compiler has no ASan and UBSan")
    with pytest.MonkeyPatch.context() as patch:
        # The runner reads the painted stack on purpose, so locals must stay on the real one.
        patch.setenv("ASAN_OPTIONS", "detect_stack_use_after_return=0:detect_leaks=0")
        with open_engines(["host"], options=TargetOptions(cflags=SANITIZERS)) as (engine,):
            yield engine
