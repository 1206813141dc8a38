"""Bierman's ill-conditioned update, against exact fractions."""

from conditioning_figures import EXAMPLES, error

BIERMANS, NEARLY_PARALLEL = EXAMPLES


def test_biermans_example_defeats_each_form_in_its_turn():
    assert error("textbook", BIERMANS, 1e-8) > 0.1
    assert error("Joseph", BIERMANS, 1e-8) < 1e-14
    assert error("Joseph, low rank", BIERMANS, 1e-8) < 1e-7
    assert error("Potter", BIERMANS, 1e-8) < 1e-6
    assert error("UDU", BIERMANS, 1e-14) < 1e-14


def test_only_the_factored_forms_survive_nearly_parallel_measurements():
    assert error("Joseph", NEARLY_PARALLEL, 1e-9) > 0.01
    assert error("Potter", NEARLY_PARALLEL, 1e-9) < 1e-6
    assert error("UDU", NEARLY_PARALLEL, 1e-9) < 1e-6
