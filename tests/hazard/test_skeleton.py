"""The skeleton of a table, against the whole table."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from psha.hazard.maps.skeleton import find_skeleton

FLOOR, TOLERANCE = 1e-6, 0.01


def curves(medians, ln_levels):
    return norm.sf((ln_levels - medians[..., None]) / 0.6).mean(axis=1)


@pytest.mark.slow
@settings(max_examples=5)
@given(st.integers(0, 1000), st.integers(1, 900))
def test_a_few_nodes_give_the_rates_of_all_at_other_levels(seed, nodes):
    random = np.random.default_rng(seed)
    medians = random.uniform(-6, 0, (nodes, 1)) + random.uniform(0.5, 1, (nodes, 1)) * np.linspace(-2, 0, 8)
    trial, table = curves(medians, np.linspace(-10, 3, 40)), curves(medians, np.linspace(-9.9, 2.9, 77))
    skeleton = find_skeleton(trial, np.full(40, FLOOR), np.full(40, TOLERANCE))
    assert len(skeleton.rows) <= 25 + nodes / 8
    assert skeleton.expand(table[skeleton.rows]) == pytest.approx(table, rel=2 * TOLERANCE, abs=2 * TOLERANCE * FLOOR)

    rates = random.random((2, 3, nodes + 1, 1)).astype(np.float32)
    deposit = skeleton.deposit(rates, np.arange(1, nodes + 1))
    whole = rates[:, :, 1:, 0] @ table
    assert deposit.rates @ table[skeleton.rows[deposit.nodes]] == pytest.approx(whole, rel=TOLERANCE, abs=FLOOR)
