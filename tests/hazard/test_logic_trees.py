import itertools

import numpy as np
import pytest

from tests.jobs import load

MODELS, B, M_MAX = [("yu2006-west", 0.6), ("yu2013-tibet", 0.4)], [(0.65, 0.3), (0.8, 0.7)], [(7.2, 0.25), (8.0, 0.75)]


def job_of(models, b, m_max, **hazard):
    job = load("six-zones-pga", **hazard)
    belt = job["belt"][1] | {"b": b, "m_max": m_max}
    return job | {
        "gmpe": [{"model": name, "weight": weight} for name, weight in models],
        "belt": [belt],
        "zone": job["zone"][3:],
    }


def alone(run, **hazard):
    """Each branch's weight and result. A lower m_max goes in as a branch of no weight to speak of."""
    for (model, first), (b, second), (m_max, third) in itertools.product(MODELS, B, M_MAX):
        job = job_of([(model, 1)], b, m_max, **hazard)
        if m_max < 8:
            job["belt"][0]["bands"] = [4.0, 5.5, 6.0, 6.5, 7.0, m_max]
            job["zone"] = [
                zone | {"weights": zone["weights"][:5], "m_max": min(zone["m_max"], m_max)} for zone in job["zone"]
            ]
        yield first * second * third, run(job)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "tolerance"), [("classical", 5e-4), ("stratified", 0.02)])
def test_a_tree_is_its_branches_run_alone(run, method, tolerance):
    tree = run(job_of(MODELS, B, M_MAX, method=method))
    weights, results = zip(*alone(run, method=method), strict=True)
    assert list(tree.branches.weight) == pytest.approx(weights)
    for table, column in (("curves", "annual_rate"), ("uhs", "value")):
        values = np.array([result[table][column] for result in results])
        assert tree[f"branch-{table}"][column].to_numpy() == pytest.approx(values.ravel(), rel=tolerance)
        fractiles = np.quantile(values, [0.16, 0.5, 0.84], axis=0, weights=weights, method="inverted_cdf")
        assert tree[f"fractile-{table}"][column].to_numpy() == pytest.approx(fractiles.ravel(), rel=tolerance)
    mean = np.average([result.curves.annual_rate for result in results], axis=0, weights=weights)
    assert tree.curves.annual_rate.to_numpy() == pytest.approx(mean, rel=tolerance)


@pytest.mark.slow
def test_sensitivity_holds_one_choice_fixed(run):
    sensitivity = run(job_of(MODELS, B, M_MAX, method="classical")).sensitivity
    held = run(job_of([("yu2013-tibet", 1)], B, M_MAX, method="classical")).uhs.value
    assert sensitivity[sensitivity.option == "yu2013-tibet"].value.to_numpy() == pytest.approx(held, rel=5e-4)


@pytest.mark.slow
def test_a_catalogue_follows_the_tree(run):
    counted, sampled = (run(job_of(MODELS, B, M_MAX, method=method)) for method in ("catalogue", "stratified"))
    for table in ("curves", "branch-curves"):
        ours, theirs = counted[table], sampled[table]
        enough = theirs.annual_rate > 1e-4
        assert (abs(ours.annual_rate - theirs.annual_rate) < 4 * np.hypot(ours.std_error, theirs.std_error))[
            enough
        ].all()


@pytest.mark.slow
def test_source_models_and_regions_add_up(run):
    job = load("six-zones-pga", method="classical")
    far, near, other = job["zone"][0], job["zone"][4], job["zone"][5] | {"name": "5"}
    tree = job | {
        "source_model": [{"name": "A", "weight": 0.7}, {"name": "B", "weight": 0.3}],
        "gmpe": [{"model": "yu2006-west", "region": "south"}, {"model": "yu2013-tibet", "region": "north"}],
        "zone": [
            far | {"region": "north"},
            near | {"region": "south", "source_model": "A"},
            other | {"region": "south", "source_model": "B"},
        ],
    }
    parts = [(1, far, "yu2013-tibet"), (0.7, near, "yu2006-west"), (0.3, other, "yu2006-west")]
    expected = sum(
        share * run(job | {"zone": [zone], "gmpe": [{"model": model}]}).curves.annual_rate
        for share, zone, model in parts
    )
    assert run(tree).curves.annual_rate.to_numpy() == pytest.approx(expected, rel=3e-3)
