"""Biases that are only considered: the fit has estimated them, and the report takes that back."""

from flightsw.kit.innovation import BIASES
from flightsw.navigators.rendezvous.extras import size_of
from flightsw.navigators.rendezvous.records import FIRST_BIAS, UNKNOWNS, State, Unknowns, Work
from flightsw.navigators.rendezvous.wide_root import wide_covariance
from flightsw.num.memory import new_vector
from flightsw.num.vector import axpy, copy, scale, zero


def is_considered(state: State, bias: int) -> bool:
    config = state.config.biases
    return config.sigmas[bias] > 0.0 and (config.considered >> bias) & 1 != 0


def find_dependence(state: State, work: Work) -> None:
    """Row k of work.dependence: how the best unknowns move with one sigma of considered bias k,
    while the other such biases stay. It is their columns of the covariance, reduced by Gauss and
    Jordan's method.
    """
    rows = work.dependence
    for k in range(BIASES):
        zero(UNKNOWNS, rows[k])
        if is_considered(state, k):
            wide_covariance(size_of(state, state.solution), state.root, FIRST_BIAS + k, rows[k])
    pivot = new_vector(UNKNOWNS)
    for k in range(BIASES):
        if not is_considered(state, k):
            continue
        scale(UNKNOWNS, 1.0 / rows[k][FIRST_BIAS + k], rows[k])
        copy(UNKNOWNS, rows[k], pivot)
        for other in range(BIASES):
            if other != k:
                axpy(UNKNOWNS, -rows[other][FIRST_BIAS + k], pivot, rows[other])


def without_considered(state: State, work: Work, unknowns: Unknowns) -> None:
    """Moves the unknowns, or an error of theirs, to where each considered bias is 0."""
    for k in range(BIASES):
        if is_considered(state, k):
            axpy(UNKNOWNS, -unknowns[FIRST_BIAS + k], work.dependence[k], unknowns)
