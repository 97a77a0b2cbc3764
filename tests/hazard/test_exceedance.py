"""The tuned sums of exceedance, against the plain sum that they stand for."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import truncnorm

from gmpe import TruncatedNormal
from psha.hazard.exceedance import Exceedance


@pytest.mark.slow
@given(st.sampled_from([0.5, 1, 2, 3, math.inf]), st.sampled_from([50, 3000]), st.booleans(), st.integers(0, 1000))
def test_binned_rates_equal_the_plain_sum(truncation, count, one_sigma, seed):
    random = np.random.default_rng(seed)
    mean, rate, group = random.normal(-3, 1, count), random.exponential(size=count), np.arange(count) * 2 // count
    sigma = np.broadcast_to(random.uniform(0.3, 0.9, 1 if one_sigma else count), count)
    ln_levels = random.permutation(np.append(np.linspace(-9, 3, 40), random.uniform(-5, 1, 5)))
    found = Exceedance(TruncatedNormal(truncation), ln_levels[None]).rates(
        mean[None], sigma[None], rate[None], group, 2
    )

    chance = truncnorm.sf((ln_levels - mean[:, None]) / sigma[:, None], -truncation, truncation)
    plain = np.array([rate[group == each] @ chance[group == each] for each in (0, 1)])
    # The rarest rates come from the far tail of a few events, where the bins are felt most.
    assert (np.abs(found[0, :, 0] - plain) <= 0.004 * plain + 2e-6 * rate.sum()).all()
    assert (found[0, :, 0][:, ln_levels > (mean + truncation * sigma).max() + 1e-3] == 0).all()
