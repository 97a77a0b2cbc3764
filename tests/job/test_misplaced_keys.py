import pytest

LAW = {"kind": "single", "magnitude": 6.5, "rate": 0.01}
EDGES = [[[104.8, 33.6, 2], [105.2, 33.6, 2]], [[104.8, 33.4, 20], [105.2, 33.4, 20]]]
SOUND = {
    "point": {"name": "P", "lon": 105, "lat": 33, "recurrence": LAW},
    "fault": {"name": "F", "trace": [[105, 33], [105.5, 33]], "dip": 60, "bottom_km": 15, "recurrence": LAW},
    "complex_fault": {"name": "C", "edges": EDGES, "recurrence": LAW},
    "characteristic_fault": {"name": "H", "surfaces": [{"edges": EDGES}], "recurrence": LAW},
}
LAYER = {"bottom_km": 20}


@pytest.mark.parametrize(
    ("section", "keys", "words"),
    [
        ("point", {"scaling": "peer"}, "it belongs inside ruptures"),
        ("point", {"ruptures": True}, "write ruptures = {"),
        ("point", {"ruptures": LAYER | {"rake": 90}}, "it belongs beside ruptures"),
        ("point", {"ruptures": LAYER | {"strike": 90}}, "give the strike as azimuths or mechanisms"),
        ("point", {"ruptures": {"lower_depth": 20}}, "did you mean 'bottom_km'"),
        ("point", {"ruptures": {"bottom_km": 8}}, "the default of 10 km lies outside"),
        ("point", {"ruptures": {"top_km": 30, "bottom_km": 8}}, "must be greater than top_km"),
        ("point", {"mechanisms": [[30, 45, 90, 1]]}, "write mechanisms = [{ strike"),
        ("point", {"mechanisms": [{"strike": 3}, {"strike": 9}]}, "sum to 2"),
        ("point", {"mechanisms": [{"dip": 40}], "azimuths": 30}, "both mechanisms and azimuths"),
        ("fault", {"ruptures": LAYER}, "always finite"),
        ("fault", {"strike": 30}, "the trace gives the strike"),
        ("complex_fault", {"dip": 30}, "the edges give the whole surface"),
        ("complex_fault", {"edges": [EDGES[0], [[105, 33], [106, 33, 9]]]}, "point 1 is [105, 33]: write three"),
        ("characteristic_fault", {"area_sigma": 0.2}, "fills its surfaces"),
        ("hazard", {"max_distance_km": {"crust": 200}}, "is written as distance_limits"),
        ("hazard", {"distance_limits": [{"max_distance_km": [5, 200]}]}, "is not two or more pairs"),
        ("zones", {"outlines": "z.csv", "ruptures": LAYER}, "move the key to each [[zone]]"),
        ("faults", {"file": "f.csv", "dip": 40}, "as a column or an attribute"),
    ],
)
def test_a_misplaced_or_contradictory_key_gets_its_remedy(job, refusal, section, keys, words):
    assert words in refusal(job | {section: SOUND.get(section, {}) | keys})[0]
