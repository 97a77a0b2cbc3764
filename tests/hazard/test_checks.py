"""A run checks its results against each other, and writes nothing if they disagree."""

from dataclasses import replace

import numpy as np
import pytest

import psha
from psha.core.errors import InternalError
from psha.hazard import block_values, checks, integral
from tests.jobs import load


def wrong_motions(monkeypatch):
    right = block_values._spectra
    monkeypatch.setattr(block_values, "_spectra", lambda *given: (0.97 * right(*given)[0], *right(*given)[1:]))


def missing_motions(monkeypatch):
    right = block_values._spectra
    monkeypatch.setattr(block_values, "_spectra", lambda *given: (np.nan * right(*given)[0], *right(*given)[1:]))


def levels_out_of_order(monkeypatch):
    """The kind of fault that the first release had."""
    right = integral.term_rates
    monkeypatch.setattr(integral, "term_rates", lambda *given: np.roll(right(*given), 20, axis=-1))


def rates_that_are_not_numbers(monkeypatch):
    right = integral.term_rates
    monkeypatch.setattr(integral, "term_rates", lambda *given: np.where(right(*given) < 1e-9, np.nan, right(*given)))


def a_lost_source(monkeypatch):
    right = block_values.block_values

    def without_largest(setup, block):
        rates = block.contributions.source_rates
        lost = np.where(rates == rates.max(axis=-1, keepdims=True), 0, rates)
        return right(setup, replace(block, contributions=replace(block.contributions, source_rates=lost)))

    monkeypatch.setattr("psha.hazard.calculator.block_values", without_largest)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (wrong_motions, "does not lie on its hazard curve"),
        (missing_motions, "does not lie on its hazard curve"),
        (levels_out_of_order, "rises with the level"),
        (rates_that_are_not_numbers, "is not a number"),
        (a_lost_source, "do not sum"),
    ],
)
def test_a_fault_of_ours_stops_the_run(fault, message, monkeypatch, tmp_path):
    job = load("six-zones-pga", tolerance=0.5)
    monkeypatch.setattr("psha.hazard.methods.stratified.MAX_EVENTS", 1)
    fault(monkeypatch)
    with pytest.raises(InternalError, match=f"{message}.*a bug in psha, not in your job"):
        psha.simulate(job, tmp_path / "result.h5", report=False)
    assert not (tmp_path / "result.h5").exists()


def test_a_rarer_target_must_have_a_larger_motion():
    targets = np.array([1e-3, 1e-2, 1e-4])
    checks.check_order(targets, np.log([[0.2, 0.1, 0.3], [0.2, np.nan, 0.2]]))
    with pytest.raises(InternalError, match="a rarer target has a smaller motion"):
        checks.check_order(targets, np.log([[0.2, 0.1, 0.19]]))
