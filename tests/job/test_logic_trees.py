from itertools import product

import pytest

from psha.job.load import load_study


def on_branch(conditions, picked):
    return [
        index for index, each in enumerate(conditions) if all(picked[name] in options for name, options in each.items())
    ]


def test_each_belt_branch_equals_that_belt_alone(job):
    belt, zone = job["belt"][0], job["zone"][0]
    tree = {"b": [[0.7, 0.5], [0.8, 0.5]], "rate": [[4, 1.0]], "m_max": [[7.2, 0.2], [8, 0.5], [8.4, 0.3]]}
    model = load_study(job | {"belt": [belt | tree]}).model
    assert [(choice.name, choice.options) for choice in model.choices] == [
        ("L b", ("0.7", "0.8")),
        ("L m_max", ("7.2", "8", "8.4")),
    ]
    (entry,) = model.sources
    for (i, b), (j, bands) in product(
        enumerate([0.7, 0.8]), enumerate([[4, 6, 7.2], [4, 6, 7.5, 8], [4, 6, 7.5, 8.4]])
    ):
        alone = job | {
            "belt": [belt | {"b": b, "rate": 4, "m_max": bands[-1], "bands": bands}],
            "zone": [zone | {"weights": zone["weights"][: len(bands) - 1]}],
        }
        (index,) = on_branch(entry.conditions, {"L b": i, "L m_max": j})
        assert entry.variants[index].mfd == load_study(alone).model.sources[0].variants[0].mfd


def test_a_zones_m_max_is_the_lesser_of_its_own_and_the_branchs(job):
    job["belt"][0]["m_max"] = [[7.6, 0.5], [8.4, 0.5]]
    job["zone"][0]["m_max"] = 8
    assert [variant.mfd.m_max for variant in load_study(job).model.sources[0].variants] == [7.6, 8]


def test_source_models(job, refusal):
    zone = job["zone"][0] | {"weights": [0.6, 0.6, 0.6]}
    job["source_model"] = [{"name": name, "weight": 0.3333} for name in "ABC"]
    job["zone"] = [
        zone | {"source_model": "A"},
        zone | {"source_model": "B", "weights": [0.5, 0, 0]},
        zone | {"source_model": "C", "polygon": [[104, 33], [105, 33], [105, 34]]},
    ]
    model = load_study(job).model
    assert sum(model.choices[0].weights) == pytest.approx(1, abs=1e-15)
    assert [entry.conditions for entry in model.sources] == [
        ({"source model": (0,)}, {"source model": (1,)}),
        ({"source model": (2,)},),
    ]
    job["zone"].append(zone | {"name": "6", "source_model": ["B"]})
    assert "source model 'B': its zones' weights for band 4-6 sum to 1.1" in refusal(job)[0]
    job["zone"][-1]["name"] = "5"
    assert "another source has this name" in refusal(job)[0]


def test_each_region_has_one_model_on_each_branch(job, refusal):
    job["gmpe"] += [
        {"model": "cea2019-east", "region": "east", "weight": 0.4},
        {"model": "yu2013-east", "region": "east", "weight": 0.6},
    ]
    job["zone"] += [job["zone"][0] | {"name": name, "region": name} for name in ("east", "plateau")]
    study = load_study(job)
    assert [measure.name for measure in study.settings.measures] == ["PGA"]
    assert "'plateau' has no model of its own" in study.notices[0].text
    for option, east in enumerate(["cea2019-east", "yu2013-east"]):
        entries = study.model.models
        live = on_branch([entry.condition for entry in entries], {"attenuation model (east)": option})
        serving = {entries[index].region: entries[index].model.info.name for index in live}
        assert [serving[entry.variants[0].region] for entry in study.model.sources] == [
            "cea2019-tibet",
            east,
            "cea2019-tibet",
        ]
    job["zone"][1]["region"] = "East"
    assert "did you mean 'east'" in refusal(job)[0]


def test_too_many_branches(job, refusal):
    values = [[0.6 + step / 100, 0.05] for step in range(20)]
    job["belt"] = [job["belt"][0] | {"name": name, "b": values} for name in "ABCD"]
    job["zone"] = [job["zone"][0] | {"name": name, "belt": name} for name in "ABCD"]
    assert "160,000 branches are more than the limit" in refusal(job)[0]
