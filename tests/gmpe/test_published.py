"""Every model against other programs' values, without the reference folder."""

import math
from dataclasses import replace

import numpy as np
import pytest

import gmpe
from gmpe import Earthquakes, Measure
from tests.verification import published
from tests.verification.models import SELECTION, misses

NAMES = sorted({row["model"] for row in SELECTION})


@pytest.mark.parametrize("name", NAMES)
def test_published_values(name):
    for row in SELECTION:
        if row["model"] == name:
            percent, sigma = misses(name, row)
            assert percent < 0.5, row
            assert sigma < 0.005, row


def test_every_model_has_independent_values():
    """The elliptical models are compared with their values in tests/verification/models.py."""
    assert set(gmpe.model_names()) == {*NAMES, *published.read("elliptical").model}


def ln_median(name, imt, earthquakes):
    return gmpe.predict(gmpe.built_in(name), Measure.parse(imt), earthquakes).mean


@pytest.mark.parametrize("name", ["bssa14", "bssa14-china-turkey", "bssa14-italy-japan"])
def test_the_no_basin_forms_of_bssa14_ignore_z1(name):
    unknown = Earthquakes.on_short_axis(7, 150, vs30=300)
    assert ln_median(f"{name}-no-basin", "SA(2)", replace(unknown, z1_m=900)) == ln_median(name, "SA(2)", unknown)


def test_the_two_japanese_forms_of_bssa14_differ_only_in_the_basin_term():
    unknown = Earthquakes.on_short_axis(7, 150, vs30=300)
    for earthquakes, same in ((unknown, True), (replace(unknown, z1_m=400), False)):
        italy, japan = (ln_median(name, "SA(2)", earthquakes) for name in ("bssa14-italy-japan", "bssa14-japan"))
        assert (italy == japan).all() == same


@pytest.mark.parametrize(("imt", "k"), [("SA(0.5)", 1), ("SA(0.75)", 1 / 3), ("SA(1)", 0)])
def test_ab03_loses_its_soil_amplification_by_period(imt, k):
    """The first earthquake gives more than 500 cm/s² on rock, and the second less than 100."""
    rock = replace(Earthquakes.on_short_axis([8, 6], [100, 300], vs30=800), depth_km=np.array([100.0, 60.0]))
    strong, weak = ln_median("ab03-slab", imt, replace(rock, vs30=300)) - ln_median("ab03-slab", imt, rock)
    assert weak > 0.5
    assert strong == pytest.approx((1 - k) * weak, abs=1e-12)


def test_youngs_soil_by_hand():
    """OpenQuake's soil C2 is shifted by a row, so it is no reference at 1 s."""
    earthquakes = replace(Earthquakes.on_short_axis(7, 80, vs30=400), depth_km=np.array([30.0]))
    expected = -0.6687 + 1.438 * 7 - 2.87 - 0.0066 * 27 - 1.785 * math.log(80 + 1.097 * math.exp(0.617 * 7))
    assert ln_median("youngs97-interface", "SA(1)", earthquakes) == pytest.approx(expected + 0.00648 * 30)


def test_youngs_refuses_the_period_that_only_soil_has():
    with pytest.raises(ValueError, match=r"SA from 0\.075 to 3 s"):
        gmpe.check_measure(gmpe.built_in("youngs97-slab"), Measure("SA", 4.0))


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("asb14", "a2 a5 a6 a7 c1 v_ref c n"),
        ("asb14-repi", "a2 a5 a6 a7 c1 v_ref c n"),
        ("bchydro16-slab", "c4 t3 t4 t9"),
    ],
)
def test_coefficients_that_all_measures_share_are_the_same_in_every_row(name, columns):
    rows = gmpe.built_in(name)._rows.values()
    assert len({tuple(getattr(row, column) for column in columns.split()) for row in rows}) == 1
