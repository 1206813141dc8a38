"""The twin of toy.c: the same operations in the same order."""

from flightsw.filters.udu import bierman_update, udu_predict
from flightsw.num.memory import Record, assign
from flightsw.num.scalar import is_non_negative, is_positive, sqrt
from flightsw.num.status import Status

PROPAGATE = 1
MEASURE = 2


def init(state: Record, config: Record) -> Status:
    if not is_positive(config.prior_variance_m2) or not is_non_negative(config.walk_m2_s):
        return Status.BAD_CONFIG
    assign(state.config, config)
    state.time_s = 0.0
    state.x[0] = 0.0
    state.ud[0][0] = config.prior_variance_m2
    return Status.OK


def step(state: Record, work: Record, input: Record, output: Record) -> Status:
    status = Status.BAD_KIND
    work.one[0][0] = 1.0
    if input.time_s < state.time_s:
        status = Status.TIME_BACKWARDS
    elif input.kind == PROPAGATE:
        work.noise[0][0] = state.config.walk_m2_s * (input.time_s - state.time_s)
        status = udu_predict(1, state.ud, work.one, work.noise, work.udu)
        if status == Status.OK:
            state.time_s = input.time_s
    elif input.kind == MEASURE:
        residual_m = input.position_m - state.x[0]
        variance_m2 = state.config.noise_variance_m2
        status = bierman_update(
            1, state.x, state.ud, work.one[0], residual_m, variance_m2, work.udu
        )
    output.position_m = state.x[0]
    output.sigma_m = sqrt(state.ud[0][0])
    return status
