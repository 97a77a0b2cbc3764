"""Finding, describing and wrapping models."""

import math
import subprocess
import sys
import tomllib
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from click.testing import CliRunner

import gmpe
import gmpe.models
from gmpe import Earthquakes, Measure, ModelInfo, Prediction
from gmpe.model import PredictionError
from gmpe.tables import read_coefficients
from psha.cli.models import command
from psha.core.errors import InputError
from psha.job.document import as_document
from psha.job.user_models import object_model

PGA = Measure("PGA")
NEW_MODEL = """
import numpy as np

from gmpe.model import ModelInfo, Prediction
from gmpe.tables import read_coefficients

NAMES = ("new25-north",)


class New25:
    def __init__(self, name):
        self._rows = read_coefficients(__file__)
        self.info = ModelInfo(name, tuple(self._rows), "Mw", distance="rupture", origin="Made for this test")

    def predict(self, measure, earthquakes):
        c, distance = self._rows[measure], earthquakes.rupture_km
        return Prediction(c.a * earthquakes.magnitude - np.log(distance), c.sigma, distance)


build = New25
"""
NEW_ELLIPSE = """
from gmpe.elliptical import EllipticalModel, read_axis_rows
from gmpe.model import ModelInfo

NAMES = ("oval25",)


def build(name):
    return EllipticalModel(ModelInfo(name, (), "Ms"), read_axis_rows(__file__, region="east"))
"""


def test_one_file_and_one_table_add_a_model(tmp_path, monkeypatch, request):
    (tmp_path / "new25.py").write_text(NEW_MODEL)
    (tmp_path / "new25.csv").write_text("imt,a,sigma\nPGA,0.5,0.6\n")
    monkeypatch.setattr(gmpe.models, "__path__", [*gmpe.models.__path__, str(tmp_path)])
    request.addfinalizer(gmpe.built_in.cache_clear)
    mean, sigma, _ = gmpe.predict(gmpe.built_in("new25-north"), PGA, Earthquakes.on_short_axis(6, 10))
    assert (mean[0], sigma) == pytest.approx((3 - math.log(10), 0.6))
    assert "range not stated" in CliRunner().invoke(command, ["new25"]).stdout


def test_a_new_elliptical_family_takes_no_range_from_another(tmp_path, monkeypatch, request):
    (tmp_path / "oval25.py").write_text(NEW_ELLIPSE)
    (tmp_path / "oval25.csv").write_bytes((Path(gmpe.models.__path__[0]) / "yu2013.csv").read_bytes())
    monkeypatch.setattr(gmpe.models, "__path__", [*gmpe.models.__path__, str(tmp_path)])
    request.addfinalizer(gmpe.built_in.cache_clear)
    info = gmpe.built_in("oval25").info
    assert (info.distance, info.magnitude_range, info.max_distance_km) == ("short-axis", (0, math.inf), math.inf)
    assert "range not stated" in CliRunner().invoke(command, ["oval25"]).stdout


def test_looking_up_a_name_imports_only_its_file():
    code = (
        "import gmpe, sys; gmpe.built_in('yu2013-intensity-east'); print(*(m for m in sys.modules if 'models.' in m))"
    )
    root = Path(gmpe.__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["gmpe.models.yu2013_intensity"]


def test_every_name_finds_its_own_model_and_is_listed():
    listed = CliRunner().invoke(command).stdout.replace(",", " ").split()
    for name in gmpe.model_names():
        info = gmpe.built_in(name).info
        assert info.name == name
        assert info.tectonic_setting
        assert info.origin != ModelInfo.origin
        assert name in listed


def test_the_list_shows_what_each_form_requires():
    text = CliRunner().invoke(command, ["bchydro16"]).stdout
    assert "vs30, depth_km, backarc [slab, slab-low, slab-high]" in text
    assert "ask14" not in text
    assert isinstance(CliRunner().invoke(command, ["nothing"]).exception, InputError)


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("CY14", "did you mean 'cy14'"),
        ("ab03", "'ab03-interface' or 'ab03-slab'"),
        ("../x", "to list the models"),
        ("", "to list the models"),
    ],
)
def test_an_unknown_name_gets_a_hint(name, hint):
    with pytest.raises(ValueError, match=hint):
        gmpe.built_in(name)


def test_a_table_with_a_repeated_measure_is_refused(tmp_path):
    (tmp_path / "twice.csv").write_text("imt,a\nSA(1),1\nSA(1.0),2\n")
    with pytest.raises(ValueError, match="exactly one row for each measure"):
        read_coefficients(str(tmp_path / "twice.py"))


@pytest.mark.parametrize(("requires", "text"), [(("rx",), "requires 'rx'.*rx_km"), ("dip", r"such as \('dip',\)")])
def test_required_fields_are_validated(requires, text):
    with pytest.raises(ValueError, match=text):
        ModelInfo("mine", (PGA,), "Mw", requires=requires)


@pytest.mark.parametrize("name", ["cy14-japan", "yu2006-west"])
def test_a_description_survives_the_job_text(name):
    info = gmpe.built_in(name).info
    text = tomli_w.dumps(as_document({each.name: getattr(info, each.name) for each in fields(ModelInfo)[1:]}))
    assert object_model(name, tomllib.loads(text), []).info == info


def test_a_fixed_sigma_keeps_the_median():
    model, earthquakes = gmpe.built_in("cy14"), Earthquakes.on_short_axis([5, 7], 20, vs30=300)
    fixed = gmpe.with_fixed_sigma(model, 0.55)
    for measure in (PGA, Measure("SA", 0.6)):
        mean, sigma, _ = gmpe.predict(fixed, measure, earthquakes)
        assert np.array_equal(mean, gmpe.predict(model, measure, earthquakes).mean)
        assert sigma == 0.55
    assert fixed.info.origin.endswith("Total σ fixed at 0.55")


@pytest.mark.parametrize("sigma", [0, -1, math.nan, math.inf])
def test_a_fixed_sigma_must_be_positive_and_finite(sigma):
    with pytest.raises(ValueError, match="give a finite value above 0"):
        gmpe.with_fixed_sigma(gmpe.built_in("cy14"), sigma)


class Counting:
    """A model that counts how often it computes its shared term."""

    info = ModelInfo("counting", (PGA, Measure("SA", 1.0)), "Mw")

    def __init__(self, sigma=0.5):
        self.count, self.sigma = 0, sigma

    def shared(self, earthquakes):
        self.count += 1
        return earthquakes.magnitude

    def predict(self, measure, earthquakes):
        return Prediction(earthquakes.cached(self.shared) - 9, self.sigma, earthquakes.epicentral_km)


@pytest.mark.parametrize("scale", ["Mw", "Ms"])
def test_a_shared_term_is_computed_once_and_never_goes_stale(scale):
    counting, earthquakes = Counting(), Earthquakes.on_short_axis(6, 10)
    model = gmpe.for_scale(counting, scale)
    means = [gmpe.predict(model, measure, earthquakes).mean for measure in model.info.measures]
    assert counting.count == 1
    assert gmpe.predict(model, PGA, replace(earthquakes, magnitude=np.array([7.0]))).mean > means[0]


@pytest.mark.parametrize("sigma", [0.0, 0, math.nan, math.inf, np.array([0.5, -1]), np.array([0.5, math.nan]), [1, 0]])
def test_an_impossible_sigma_is_refused(sigma):
    with pytest.raises(PredictionError, match="sigma is above 0"):
        gmpe.predict(Counting(sigma), PGA, Earthquakes.on_short_axis([6, 7], 10))
