import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter

from psha.io.units import quantity
from psha.job.quantities import Acceleration, Damping, Fraction, Imt, parse_target

TWO_IN_FIFTY = -math.log(0.98) / 50


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("2% in 50 years", TWO_IN_FIFTY),
        ("2 % In 50 Yrs", TWO_IN_FIFTY),
        ("0.02 in 50 years", TWO_IN_FIFTY),
        ("50年超越概率2%", TWO_IN_FIFTY),
        ("５０年超越概率２％", TWO_IN_FIFTY),
        ("50年2%", TWO_IN_FIFTY),
        ("年超越概率1×10⁻⁴", -math.log(1 - 1e-4)),
        ("1e-4 per year", 1e-4),
        ("10⁻⁴/yr", 1e-4),
        ("2,475 years", 1 / 2475),
        ("475年一遇", 1 / 475),
    ],
)
def test_targets(text, rate):
    assert parse_target(text) == pytest.approx(rate, rel=1e-9)


@pytest.mark.parametrize(
    "text",
    ["2 in 50 years", "100% in 50 years", "0 years", "475", "4 75 years", "-1e-4 per year", "1e999 years"],
)
def test_doubtful_targets_are_refused(text):
    with pytest.raises(ValueError, match=text):
        parse_target(text)


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [
        (Acceleration, "980.665 gal", pytest.approx(1)),
        (Acceleration, "0.33 g", 0.33),
        (Acceleration, "9.80665 m/s²", pytest.approx(1)),
        (Fraction, "2.98%", 0.0298),
        (Damping, "５％", 0.05),
        (Imt, "sa（1）", "SA(1.0)"),
    ],
)
def test_units(kind, typed, value):
    assert TypeAdapter(kind).validate_python(typed) == value


@pytest.mark.parametrize(
    ("kind", "typed", "remedy"),
    [
        (Acceleration, 200, "200 gal"),
        (Acceleration, "3 km", "length"),
        (Damping, 5, "5%"),
        (Fraction, True, "not a number"),
    ],
)
def test_slips(kind, typed, remedy):
    with pytest.raises(ValueError, match=remedy):
        TypeAdapter(kind).validate_python(typed)


def test_angles_and_powers():
    assert quantity("33°30′36″S", "deg") == pytest.approx(-33.51)
    assert quantity("东经105度30分", "deg") == 105.5
    assert quantity("10²") == 100
    with pytest.raises(ValueError, match="75 minutes"):
        quantity("33°75′", "deg")
    for text in ("1½", "1_000", "nan", "1 2"):
        with pytest.raises(ValueError, match="not a number"):
            quantity(text, "deg")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_full_width_numbers_are_exact(value):
    assert quantity("".join(chr(ord(each) + 0xFEE0) for each in repr(value))) == value
