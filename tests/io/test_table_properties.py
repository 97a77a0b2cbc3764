"""Properties of every kind of table, read through a whole job."""

import re
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from psha.core.errors import InputError
from tests.io.table_kinds import KINDS, is_same
from tests.io.table_layouts import Writer, as_csv


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """What the job takes from each plain table."""
    folder = tmp_path_factory.mktemp("tables")

    @cache
    def read(name):
        (folder / "t.csv").write_bytes(as_csv(KINDS[name].plain_rows))
        return KINDS[name].read(folder / "t.csv")

    read.folder = folder
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        yield read


@pytest.mark.parametrize("name", KINDS)
@settings(max_examples=20)
@given(random=st.randoms(use_true_random=True))
def test_a_table_in_any_layout_is_read_back_the_same_or_refused(plain, name, random):
    expected, expected_warnings = plain(name)
    writer = Writer(KINDS[name], random)
    suffix, data = writer.saved()
    (file := plain.folder / f"t.{suffix}").write_bytes(data)
    try:
        found, warnings = KINDS[name].read(file)
    except InputError:
        assert not writer.is_ordinary
    else:
        assert is_same(found, expected)
        assert len(warnings) == len(expected_warnings)


def with_extras(rows):
    """The table with other numbers that reports print: in a title, in columns that are not read, and in a total."""
    header, *body = rows
    return [
        ["孔口高程", 512.5],
        [],
        ["序号", *header, "面积", "备注"],
        *([number, *row, 1200 + number, "距断层 3 km"] for number, row in enumerate(body, 1)),
        ["合计", *[""] * len(header), 2403, ""],
    ]


def one_number_changed(rows):
    for number, row in enumerate(rows):
        for index, cell in enumerate(row):
            for digits in re.finditer(r"\d+\.?\d*", str(cell)):
                for new in (float(digits[0]) + 1, float(digits[0]) * 0.9 or 0.001):
                    changed = [list(each) for each in rows]
                    changed[number][index] = f"{str(cell)[: digits.start()]}{new:g}{str(cell)[digits.end() :]}"
                    yield number, index, changed


@pytest.mark.parametrize("name", KINDS)
def test_changing_any_number_changes_what_is_read_or_draws_a_message(plain, name):
    expected, expected_warnings = plain(name)
    file, count = plain.folder / "t.csv", 0
    for number, index, rows in one_number_changed(KINDS[name].plain_rows):
        file.write_bytes(as_csv(rows))
        count += 1
        try:
            found, warnings = KINDS[name].read(file)
        except InputError:
            continue
        assert not is_same(found, expected) or set(warnings) - set(expected_warnings), rows[number][index]
    assert count >= 10


@pytest.mark.parametrize("name", KINDS)
def test_every_number_around_a_table_is_reported(plain, name):
    file, rows = plain.folder / "t.csv", with_extras(KINDS[name].plain_rows)
    expected, _ = plain(name)
    file.write_bytes(as_csv(rows))
    found, warnings = KINDS[name].read(file)
    assert is_same(found, expected)
    assert all(word in " ".join(warnings) for word in ("512.5", "'面积', '备注' are not used", "合计"))
    rows[3][0] = 7
    file.write_bytes(as_csv(rows))
    assert "'序号'" in " ".join(KINDS[name].read(file)[1])
