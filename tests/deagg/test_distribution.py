import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from deagg.analysis import VARIANTS, Deaggregator, weigh
from deagg.binning import NEGLIGIBLE
from deagg.bins import Bins, covering, distance_width_km, epsilon_axis
from deagg.compass import RING_EDGES_KM, SECTORS
from deagg.conditional import Mixture
from deagg.distribution import JOINT, MARGINALS
from deagg.events import REPLICATES, SiteEvents, gather
from deagg.geometry import Geometry
from deagg.weights import ContributingEvents
from gmpe import Earthquakes, TruncatedNormal

SCATTERS = [TruncatedNormal(3), TruncatedNormal(2, "upper"), TruncatedNormal(math.inf), TruncatedNormal(1)]
MOTION = math.log(0.2)


def quakes(magnitude, distance_km, rate, source=0, one_sigma=False):
    """Events under a made-up law, for two measures."""
    magnitude, distance_km, rate, source = np.broadcast_arrays(magnitude, distance_km, rate, source)
    mean = np.array([slope * (magnitude - 6) + 1.5 - 1.2 * np.log(distance_km + 8) for slope in (0.8, 1.3)])
    sigma = np.array([[0.55], [0.7]]) - (0 if one_sigma else 0.05) * (magnitude - 6)
    return SiteEvents(
        rate=rate.astype(float),
        replicate=np.arange(len(rate)) % REPLICATES,
        source=source,
        relation=0 * source,
        magnitude=magnitude.astype(float),
        epicentral_km=distance_km * 1.25,
        azimuth_deg=100.0 + 180 * source,
        mean=mean.astype(np.float32),
        sigma=sigma.astype(np.float32),
        distance_km=np.array([distance_km, distance_km], np.float32),
        geometry=Geometry.of(Earthquakes.on_short_axis(magnitude, distance_km)).stacked(np.float32),
    )


def scattered(count=4000, seed=0, **options):
    random = np.random.default_rng(seed)
    magnitude = random.uniform(5, 7.5, count)
    rate = 10 ** (-0.8 * (magnitude - 5)) / count
    return quakes(magnitude, random.uniform(0, 80, count), rate, np.arange(count) * 3 // count, **options)


def deaggregate(events, scatter=SCATTERS[0], bins=None, band=None, motion=MOTION, source=None):
    engine = Deaggregator(events, scatter, bins or Bins())
    contributing = ContributingEvents(events, 0, motion, scatter, band)
    return engine.deaggregate(contributing, weigh(contributing, VARIANTS), VARIANTS, source)


def threshold_of(events, motion):
    return (motion - events.mean[0].astype(float)) / events.sigma[0]


def dense(distribution):
    joint = np.zeros([len(axis) for axis in distribution.axes])
    joint[tuple(distribution.cells.index)] = distribution.cells.share
    return joint


@pytest.mark.parametrize("scatter", SCATTERS)
@pytest.mark.parametrize("band", [None, (MOTION - 0.3, MOTION + 0.2), (-math.inf, MOTION + 0.2)])
def test_every_cell_matches_a_sum_event_by_event(scatter, band):
    events = scattered(300)
    normal = stats.truncnorm(*scatter.bounds)
    for found in deaggregate(events, scatter, Bins(0.5, 10.0, 0.7), band)[:2]:
        magnitudes, distances, epsilons = (axis.edges for axis in found.distribution.axes)
        if found.variant == "occurrence" and not band:
            threshold = threshold_of(events, MOTION)[:, None]
            inside = (threshold >= epsilons[:-1]) & (threshold < epsilons[1:])
            chance = inside * normal.pdf(threshold) / events.sigma[0][:, None]
        else:
            ends = band if found.variant == "occurrence" else (MOTION, math.inf)
            low, high = (threshold_of(events, end)[:, None] for end in ends)
            chance = -np.diff(normal.sf(np.clip(epsilons, low, high)))
        expected = np.zeros_like(dense(found.distribution))
        place = (
            np.digitize(events.magnitude, magnitudes) - 1,
            np.digitize(events.distance_km[0], distances[:-1]) - 1,
        )
        np.add.at(expected, place, events.rate[:, None] * chance)
        assert found.distribution.total == pytest.approx(expected.sum(), rel=1e-5)
        assert dense(found.distribution) == pytest.approx(expected / expected.sum(), abs=1e-6)


@pytest.mark.parametrize("scatter", SCATTERS)
def test_mean_epsilon_is_that_of_the_tail(scatter):
    events = quakes([6.0], 20.0, 0.01)
    threshold = threshold_of(events, math.log(0.1))[0]
    above, at = (each.distribution.means for each in deaggregate(events, scatter, motion=math.log(0.1))[:2])
    assert above.epsilon == pytest.approx(stats.truncnorm(threshold, scatter.bounds[1]).mean(), abs=1e-5)
    assert [above.epsilon_star, at.epsilon, at.epsilon_star] == pytest.approx([threshold] * 3)
    assert (above.magnitude, above.distance_km, above.epicentral_km) == pytest.approx((6, 20, 25))


def edges(low, high):
    return st.sets(st.integers(low, high), min_size=2, max_size=6).map(lambda found: tuple(sorted(found)))


@pytest.mark.slow
@given(
    st.floats(0.05, 2) | edges(3, 9),
    st.none() | st.floats(0.5, 200) | edges(0, 120),
    st.floats(0.1, 5) | edges(-5, 5),
    st.sampled_from([*SCATTERS, TruncatedNormal(0)]),
    st.sampled_from([None, (MOTION - 0.1, MOTION + 0.1)]),
)
def test_any_bins_hold_everything_and_move_no_mean(magnitude, distance, epsilon, scatter, band):
    events = scattered(1500)
    usual = deaggregate(events, scatter, band=band)
    chosen = deaggregate(events, scatter, Bins(magnitude, distance, epsilon), band)
    assert len(chosen) == len(usual) == 4
    for one, other in zip(chosen, usual, strict=True):
        distribution = one.distribution
        assert distribution.means == other.distribution.means
        assert distribution.cells.share.sum() == pytest.approx(1, abs=1e-8)
        assert all((np.diff(axis.edges) > 0).all() for axis in distribution.axes)
        joint = dense(distribution)
        assert distribution.modes[JOINT].share[0] == pytest.approx(joint.max())
        for variables in MARGINALS:
            cells = distribution.marginal(variables)
            summed = joint.sum(axis=tuple(np.flatnonzero(cells.index[:, 0] < 0)), keepdims=True)
            assert summed[tuple(cells.index)] == pytest.approx(cells.share, abs=100 * NEGLIGIBLE)
            assert cells.share.sum() == pytest.approx(1, abs=1e-8)
            if variables in distribution.modes:
                assert distribution.modes[variables].share[0] == pytest.approx(summed.max())


def test_occurrence_is_the_slope_of_the_hazard_curve():
    events, scatter = scattered(), SCATTERS[2]
    slope = (events.exceeding(0, MOTION - 0.01, scatter) - events.exceeding(0, MOTION + 0.01, scatter)).sum() / 0.02
    assert ContributingEvents(events, 0, MOTION, scatter).occurrence().weight.sum() == pytest.approx(slope, rel=1e-3)


def test_the_narrowest_band_loses_no_digits():
    limit, narrow = (deaggregate(scattered(), band=band)[1] for band in (None, (MOTION - 1e-7, MOTION + 1e-7)))
    assert dense(narrow.distribution) == pytest.approx(dense(limit.distribution), abs=1e-5)
    assert narrow.distribution.means.epsilon == pytest.approx(limit.distribution.means.epsilon, abs=1e-3)


def test_with_no_scatter_only_medians_above_the_motion_count():
    events = scattered()
    above, at, *_ = deaggregate(events, TruncatedNormal(0))
    counted = events.mean[0] >= MOTION
    assert above.annual_rate == pytest.approx(events.rate[counted].sum())
    assert above.distribution.means.epsilon == at.distribution.means.epsilon == 0
    assert abs(at.distribution.means.epsilon_star) < 0.04


def test_a_source_is_deaggregated_as_if_it_were_alone():
    events = scattered()
    whole, _, within, _ = deaggregate(events, source=1)
    alone = deaggregate(events[slice(*events.span(1))])[0]
    assert within.distribution.means == alone.distribution.means
    assert whole.by_source[1] == pytest.approx(alone.annual_rate / whole.annual_rate)
    assert deaggregate(events)[2].source == whole.by_source.argmax()


def test_a_motion_beyond_reach_has_no_deaggregation():
    assert deaggregate(scattered(), motion=math.log(500)) == []


def test_the_map_puts_a_source_in_its_direction():
    (cell,) = np.flatnonzero(deaggregate(quakes([6.5], 20.0, 0.01))[0].by_compass)
    assert (RING_EDGES_KM[cell // SECTORS], cell % SECTORS * 360 / SECTORS) == (20, 90)


@pytest.mark.parametrize(("second_rate", "tied"), [(0.97, True), (0.8, False)])
def test_a_near_tie_is_flagged(second_rate, tied):
    # Both sources exceed the motion whatever their ε.
    events = quakes(np.repeat([6.1, 7.3], 16), np.repeat([3.5, 9.5], 16), np.repeat([1, second_rate], 16))
    mode = deaggregate(events, motion=-9)[0].distribution.modes["M-R"]
    assert mode.centre[:, :2].tolist() == [[6.1, 3.5], [7.3, 9.5]]
    assert mode.tied.tolist() == [tied, tied]


def test_a_lead_that_rests_on_one_event_is_no_clear_mode():
    events = quakes([6.1] * 16 + [7.3], 5.5, [1] * 16 + [24])
    assert not deaggregate(events, motion=-9)[0].distribution.modes["M"].is_clear


def test_a_lead_in_a_noisy_sample_is_not_trusted():
    events = quakes([6.1] * 16 + [7.3] * 16, 5.5, [1, 3] * 8 + [1] * 16)
    mode = deaggregate(events, motion=-9)[0].distribution.modes["M"]
    assert not mode.tied[0] and not mode.is_clear


def test_standard_errors_match_the_spread_between_samples():
    found = [deaggregate(scattered(3200, seed), bins=Bins(0.5, 10.0))[0].distribution for seed in range(60)]
    pairs = [
        [(each.total, each.total_error) for each in found],
        [(each.means.magnitude, each.mean_errors[0]) for each in found],
        [(each.modes["R"].share[0], each.modes["R"].std_error[0]) for each in found],
    ]
    for values, errors in np.transpose(pairs, (0, 2, 1)):
        assert errors.mean() == pytest.approx(values.std(), rel=0.3)


def test_the_default_bins_are_the_papers():
    assert epsilon_axis(0.3, TruncatedNormal(3.15)).edges == pytest.approx(np.linspace(-3.15, 3.15, 22))
    assert epsilon_axis(0.3, TruncatedNormal(3)).edges[-3:].tolist() == [2.55, 2.85, 3]
    near, far = (distance_width_km(np.linspace(0, end, 999), np.ones(999)) for end in (40, 200))
    assert (near, far) == (1, 5)


def test_a_magnitude_on_an_edge_starts_its_bin():
    magnitudes = np.arange(40, 90, 2) / 10
    for spacing in (0.2, tuple(np.arange(4, 9.1, 0.2))):
        axis = covering(spacing, 4, 8.8)
        assert axis.edges[axis.index(magnitudes)] == pytest.approx(magnitudes)


@pytest.mark.parametrize("band", [None, (MOTION - 0.1, MOTION + 0.1), (-math.inf, MOTION + 0.1)])
def test_thinning_light_events_keeps_both_variants(band):
    events = scattered(60_000)
    every, thinned = (ContributingEvents(events, 0, MOTION, SCATTERS[0], band, fineness) for fineness in (None, 10_000))
    assert len(thinned.index) < len(every.index) / 2
    for few, many in zip(weigh(thinned, VARIANTS).values(), weigh(every, VARIANTS).values(), strict=True):
        assert few.weight.sum() == pytest.approx(many.weight.sum(), rel=0.01)
        assert few.weight @ thinned.pick(events.magnitude) == pytest.approx(
            many.weight @ every.pick(events.magnitude), rel=0.01
        )


def test_thinning_bounds_memory_and_keeps_the_answer():
    events = scattered(120_000)
    batches = [events[start : start + 10_000] for start in range(0, len(events), 10_000)]
    thinned = gather(reversed(batches), np.array([[MOTION], [np.nan]]), SCATTERS[0], most=30_000)
    assert len(thinned) <= 30_000
    assert (np.diff(thinned.source) >= 0).all()
    few, many = deaggregate(thinned)[0], deaggregate(events)[0]
    assert few.annual_rate == pytest.approx(many.annual_rate, rel=0.01)
    assert few.distribution.means.magnitude == pytest.approx(many.distribution.means.magnitude, abs=0.01)


@pytest.mark.parametrize("scatter", [*SCATTERS, TruncatedNormal(0)])
def test_a_motion_is_found_from_its_rate(scatter):
    events = scattered()
    assert events.exceeding(0, events.motion_at(0, 2e-3, scatter), scatter).sum() == pytest.approx(2e-3, rel=0.03)
    assert math.isnan(events.motion_at(0, 10, scatter))


@pytest.mark.parametrize("beta", [0.05, 0.4, 1.5])
def test_collapse_weights_match_integration(beta):
    events = quakes([6.0, 7.0], [10.0, 60.0], 0.01)
    found = ContributingEvents(events, 0, -1.0, SCATTERS[0], (-math.inf, math.inf)).collapse(beta)
    for event, (mean, sigma) in enumerate(zip(events.mean[0], events.sigma[0], strict=True)):
        epsilon = np.linspace(-3, 3, 6001)
        chance = stats.truncnorm(-3, 3).pdf(epsilon) * stats.norm.cdf((mean + sigma * epsilon + 1) / beta)
        assert found.weight[event] == pytest.approx(0.01 * integrate.trapezoid(chance, epsilon), rel=2e-3)
        assert found.first[event] == pytest.approx(0.01 * integrate.trapezoid(chance * epsilon, epsilon), rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("one_sigma", [True, False])
def test_conditional_spectra_match_simulated_earthquakes(one_sigma):
    events, scatter, rho = replace(scattered(200, one_sigma=one_sigma), rate=np.ones(200)), SCATTERS[0], 0.6
    random = np.random.default_rng(1)
    anchor = random.normal(size=(15_000, 200))
    other = rho * anchor + math.sqrt(1 - rho**2) * random.normal(size=anchor.shape)
    motions = (events.mean[:, None] + events.sigma[:, None] * [anchor, other])[:, abs(anchor) < 3]
    wide = MOTION - 0.5, MOTION + 0.4
    limit, band = ContributingEvents(events, 0, MOTION, scatter), ContributingEvents(events, 0, MOTION, scatter, wide)
    cases = {
        (MOTION, math.inf): (limit, limit.exceedance()),
        (MOTION - 0.03, MOTION + 0.03): (limit, limit.occurrence()),
        wide: (band, band.occurrence()),
    }
    mixture = Mixture(events, np.array([[1, rho], [rho, 1]]))
    spectra = mixture.conditioned(list(cases.values()))
    for (low, high), spectrum in zip(cases, spectra, strict=True):
        kept = motions[:, (motions[0] > low) & (motions[0] < high)]
        assert spectrum.mean_ln == pytest.approx(kept.mean(axis=1), abs=0.012)
        assert spectrum.sigma_ln == pytest.approx(kept.std(axis=1), abs=0.02)
