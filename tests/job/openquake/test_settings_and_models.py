"""Sites, settings and attenuation models."""

import numpy as np
import pytest

import gmpe
import psha
from psha.core.errors import InputError
from psha.job.openquake import convert
from psha.job.openquake.models import MODELS, SCALING_RELATIONS
from sources import scaling_relations
from tests.job.openquake.small_jobs import AREA, INI, POINT, branch_set, job_of, nrml, study_of, warnings_of, written

NO_SITES = INI.replace("sites = 105 33.5, 105.1 33.6", "")
BASIN = "reference_depth_to_1pt0km_per_sec = 40\nreference_depth_to_2pt5km_per_sec = 2\n"
SITE_MODEL = "lon,lat,vs30,z1pt0,vs30measured,backarc\n105,33.5,400,-999,1,0\n105.1,33.6,300,250,0,1\n"
CY14 = ("ChiouYoungs2014",)


def test_every_name_is_one_of_ours():
    assert set(MODELS.values()) <= set(gmpe.model_names())
    assert set(SCALING_RELATIONS.values()) <= set(scaling_relations())


@pytest.mark.parametrize("ini", [INI, NO_SITES])
def test_a_site_model_goes_before_the_reference_values(write, ini):
    path = write(models=CY14, ini=f"{ini}{BASIN}site_model_file = m.csv", others={"m.csv": SITE_MODEL})
    assert job_of(path)["site"] == [
        {"name": "0", "lon": 105, "lat": 33.5, "vs30": 400, "vs30_measured": True, "z2p5_km": 2},
        {"name": "1", "lon": 105.1, "lat": 33.6, "vs30": 300, "z1_m": 250, "z2p5_km": 2, "backarc": True},
    ]


def test_many_sites_keep_their_ground_in_a_table(write):
    rows = "".join(f"{105 + n / 100},33,{300 + n},{n or -999},{n % 2},{int(n < 3)}\n" for n in range(40))
    model = SITE_MODEL.partition("\n")[0] + "\n" + rows
    sites = study_of(write(models=CY14, ini=f"{NO_SITES}{BASIN}site_model_file = m.csv", others={"m.csv": model})).sites
    assert sites.vs30.tolist() == list(range(300, 340))
    np.testing.assert_array_equal(sites.ground["z1_m"], [np.nan, *range(1, 40)])
    assert (sites.ground["vs30_measured"].sum(), sites.ground["backarc"].sum()) == (20, 3)
    assert set(sites.ground["z2p5_km"]) == {2}


def test_a_distant_site_model_and_a_bad_value_are_reported(write):
    ini = INI + "site_model_file = m.csv"
    assert "up to 67 km away" in warnings_of(write(ini=ini, others={"m.csv": "lon,lat,vs30\n105,33,800"}))
    with pytest.raises(InputError, match=r"m.csv, site 1: z1pt0 is -100"):
        convert(write(ini=ini, others={"m.csv": "lon,lat,z1pt0\n105,33,-100"}))


def test_limits_by_region_and_their_defaults(write):
    sources = AREA + AREA.replace('"Active"', '"Slab"').replace('"a"', '"b"')
    ini = INI.replace("gsim_logic_tree_file = models_tree.xml", "gsim = BooreEtAl2014").replace("250", "{}", 1)
    job = job_of(write(sources, ini=ini.replace("= {}", "= {'Active': [(5, 50), (7, 200)], 'default': 300}")))
    assert job["hazard"]["distance_limits"] == [
        {"region": "Active", "max_distance_km": [[5, 50], [7, 200]]},
        {"region": "Slab", "max_distance_km": 300},
    ]
    # With no default, OpenQuake takes the largest distance and the smallest magnitude.
    job = job_of(write(sources, ini=ini.replace("= {}", "= {'Active': 80}") + "minimum_magnitude = {'Slab': 6}"))
    assert (job["hazard"]["max_distance_km"], [each["recurrence"]["m_min"] for each in job["zone"]]) == (80, [6, 6])
    path = write(
        sources,
        ini=ini.replace("= {}", "= {'Active': 80, 'Slab': 90}") + "minimum_magnitude = {'Slab': 8, 'Active': 5}",
    )
    assert len(study_of(path).model.sources) == 1


def test_source_id_and_discard_trts_choose_sources(write):
    sources = AREA + POINT + AREA.replace('"Active"', '"Slab"').replace('"a"', '"b"')
    for key, names in (("source_id = p", ["p"]), ("discard_trts = Slab", ["a", "p"])):
        assert [each.variants[0].name for each in study_of(write(sources, ini=INI + key)).model.sources] == names


@pytest.mark.slow
def test_disaggregation_settings(write):
    keys = """mag_bin_width = 0.5\ndistance_bin_width = 20\nnum_epsilon_bins = 2\ndisagg_bin_edges = {'mag': [5, 6, 7]}
iml_disagg = {'PGA': 0.1, 'PGV': 5}"""
    path = write(AREA, ("BooreEtAl2014",), ini=INI.replace("classical", "disaggregation") + keys)
    assert job_of(path)["deagg"] == {
        "magnitude_bins": [5, 6, 7],
        "distance_bins_km": 20,
        "epsilon_bins": [-2.5, 0, 2.5],
        "imts": ["PGA", "PGV"],
        "levels": ["0.1 g", "5.0 cm/s"],
    }
    assert set(psha.simulate(written(path), workers=1, report=False)["deagg"].imt) == {"PGA", "PGV"}


FIXED = "[ModifiableGMPE]\ngmpe.ChiouYoungs2014 = {{region = 'ITA'}}\nset_fixed_total_sigma.total_sigma = {{{}}}"


@pytest.mark.parametrize(
    ("text", "model", "sigma"),
    [
        ("[BooreEtAl2014]\nregion = 'CAL'\nsof = true", "bssa14", None),
        ("[BooreEtAl2014HighQ]\nregion = 'nobasin'", "bssa14-china-turkey-no-basin", None),
        ("[AbrahamsonEtAl2014]\nregion = 'CHN'\nsigma_mu_epsilon = 0.0", "ask14-china", None),
        ("ChiouYoungs2014PEER", "cy14", 0.65),
        (FIXED.format('PGA = 0.6, "SA(1.0)" = 0.6, "SA(2.0)" = 0.7'), "cy14-italy", 0.6),
        (FIXED.format('PGA = 0.6, "SA(0.1)" = 0.6, "SA(2.0)" = 0.6'), "cy14-italy", 0.6),
    ],
)
def test_arguments_choose_a_form_and_a_sigma(write, text, model, sigma):
    (section,) = job_of(write(models=(text,)))["gmpe"]
    assert (section["model"], section.get("sigma")) == (model, sigma)


def test_one_model_with_two_sigmas_makes_two_branches(write):
    assert len(study_of(write(models=("ChiouYoungs2014", "ChiouYoungs2014PEER"))).model.choices[0].options) == 2
    with pytest.raises(InputError, match="one σ for all measures"):
        convert(write(models=(FIXED.format('PGA = 0.6, "SA(1.0)" = 0.7'),)))


def test_weights_by_measure_carry_over_for_a_job_of_one_measure(write):
    tree = branch_set("gmpeModel", "BooreEtAl2014", "ChiouYoungs2014", extra='applyToTectonicRegionType="Active"')
    for weight in (0.2, 0.8):
        own = f'<uncertaintyWeight imt="SA(1.0)">{weight}</uncertaintyWeight><!-- --></logicTreeBranch>'
        tree = tree.replace("</uncertaintyWeight></logicTreeBranch>", f"</uncertaintyWeight>{own}", 1)
    others = {"models_tree.xml": nrml(f"<logicTree>{tree}</logicTree>")}
    job = job_of(write(ini=INI.replace('"PGA": logscale(0.01, 1, 3),', ""), others=others))
    assert [each["weight"] for each in job["gmpe"]] == [0.2, 0.8]
    with pytest.raises(InputError, match="differ by measure"):
        convert(write(others=others))


@pytest.mark.parametrize(
    ("model", "same", "differs", "words"),
    [
        ("YoungsEtAl1997SSlab", (800, 1), (400, 1), "shifted by one row"),
        ("YoungsEtAl1997SInter", (400, 0.1), (400, 0.2), "shifted by one row"),
        ("AtkinsonBoore2003SInter", (800, 0.2), (800, 0.3), "erratum"),
        ("BooreEtAl2014", (800, 0.5), (200, 0.5), "f4"),
        ("CampbellBozorgnia2014HighQ", (800, 1), (800, 0.9), "2.7 times"),
        ("BooreAtkinson2008", (800, 1), (800, 0.9), "interpolates"),
        ("AbrahamsonEtAl2014RegJPN", (200, 1), (140, 1), "150 m/s"),
    ],
)
def test_a_known_difference_is_warned_of_only_where_it_applies(write, model, same, differs, words):
    def found(vs30, period_s):
        return warnings_of(
            write(models=(model,), ini=INI.replace("800", str(vs30)).replace("SA(1)", f"SA({period_s})"))
        )

    assert (found(*same), words in found(*differs)) == ("", True)


def test_the_yu_model_is_warned_of(write):
    path = write(models=("YuEtAl2013MsTibet",), ini=INI.replace("SA(1)", "PGV"))
    assert "adds a depth of 15 km" in warnings_of(path)
    assert job_of(path)["hazard"]["magnitude_scale"] == "Ms"


@pytest.mark.parametrize("limit", ["250", "[(5, 50), (8, 200)]", "{'Active': [(5, 50), (8, 200)], 'default': 300}"])
def test_an_imported_job_has_no_unused_distance_or_truncation(write, limit):
    study = study_of(write(AREA, ini=INI.replace("maximum_distance = 250", f"maximum_distance = {limit}")))
    assert [each for each in study.notices if "max_distance_km" in each.text or "area_truncation" in each.text] == []
