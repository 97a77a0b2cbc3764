import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psha.core.errors import InputError
from psha.io.sheets import InputColumn, read_sheet

COLUMNS = [
    InputColumn("name", "text", aliases=("名称",)),
    InputColumn("thickness_m", aliases=("厚度",), minimum=0),
    InputColumn("shift", aliases=("偏移",)),
    InputColumn("damping", required=False, blank=True),
]
CLEAN = "name,thickness_m,shift,damping\n黏土,1.5,-0.25,0.05\ngravel,1200,3,\n"


def values(data, **options):
    sheet = read_sheet(data if isinstance(data, bytes) else data.encode(), "soil.csv", COLUMNS, **options)
    return {name: [None if cell != cell else cell for cell in sheet[name].tolist()] for name in sheet.columns}


def workbook(edit=None, **sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(sheet)
    book.save(data)
    return data.getvalue()


ROWS = [["name", "thickness_m", "shift", "damping"], ["黏土", 1.5, -0.25, 0.05], ["gravel", 1200, 3]]
FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gb18030")},
    "windows line ends": CLEAN.replace("\n", "\r\n") + "\x1a",
    "mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "full width": CLEAN.replace(",", "，").replace("1.5", "１．５").replace("-", "−"),
    "one full-width comma": CLEAN.replace("1.5,", "1.5，"),
    "title, gaps and a note": "Table 3, soil\n\n" + CLEAN.replace("\ngravel", "\n,,,\n\ngravel") + "注：实测\n",
    "row of totals": CLEAN + "合计,1201.5,2.75,\n",
    "header's case": CLEAN.replace("name,thickness_m", " NAME , Thickness (m) "),
    "chinese header": CLEAN.replace("name,thickness_m,shift", "名称,厚度（m）,偏移"),
    "header in two languages": CLEAN.replace("thickness_m", "厚度 thickness"),
    "percentage": CLEAN.replace("0.05", "5%"),
    "percent in header": CLEAN.replace("0.05", "5").replace("damping", "damping (%)"),
    "other unit": CLEAN.replace("thickness_m", "thickness/cm").replace("1.5", "150").replace("1200", "120000"),
    "row of units": CLEAN.replace("\n黏土", "\n,m,,%\n黏土").replace("0.05", "5"),
    "thousands": CLEAN.replace("1200", '"1,200"'),
    "repeated header": CLEAN.replace("gravel", CLEAN.split()[0] + "\ngravel"),
    "spaces": CLEAN.replace("3,\n", "3,-\n").replace(",", "   "),
    "workbook": workbook(notes=[["read me"]], soil=[["Title"], [], *ROWS]),
}


def test_clean_table():
    assert values(CLEAN) == {
        "name": ["黏土", "gravel"],
        "thickness_m": [1.5, 1200],
        "shift": [-0.25, 3],
        "damping": [0.05, None],
    }


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_table(form):
    assert values(FORMS[form]) == values(CLEAN)


FAULTS = {
    "row 2, column 'thickness_m': '1,200' could be 1200 or 1.200": 'name,thickness_m,shift\na,"1,200",3\n',
    "'1.200' could be 1200 or 1.200": "name;thickness_m;shift\na;1.200;0,5\n",
    "row 2 has 5 cells under 4": CLEAN.replace("1.5", "1,5"),
    "row 3, column 'shift': 'inf' is not a number": CLEAN.replace(",3,", ",inf,"),
    "column 'shift': 'NaN' is not a number": CLEAN.replace(",3,", ",NaN,"),
    "'1e999' is too large": CLEAN.replace(",3,", ",1e999,"),
    "'-1.5' is out of range": CLEAN.replace("1.5", "-1.5"),
    "the cell is empty": CLEAN.replace("1.5", ""),
    "did you mean 'damping'": CLEAN.replace("damping", "dampng"),
    "are both 'shift'": CLEAN.replace("damping", "shift"),
    "unit of time": CLEAN.replace("thickness_m", "thickness (s)"),
    "'fathom' is not known": CLEAN.replace("thickness_m", "thickness (fathom)"),
    "no header row": CLEAN.partition("\n")[2],
    "no rows below": CLEAN.partition("\n")[0],
    "is empty": "",
    "row 2: a cell does not end": CLEAN.replace("黏土", '"黏土'),
    "line 3: the byte 0xFF": CLEAN.encode("gbk").replace(b"gravel", b"gra\xffvel"),
    "has a password": b"\xd0\xcf\x11\xe0" + bytes(100),
    "damaged": workbook(soil=ROWS)[:900],
    "all have the required columns: choose one": workbook(first=ROWS, second=ROWS),
    "row 3, column 'damping': it is a formula with no saved value": workbook(soil=[*ROWS[:2], [*ROWS[2], "=1/20"]]),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_each_fault_is_named(cause):
    with pytest.raises(InputError) as caught:
        values(FAULTS[cause])
    assert cause in str(caught.value)
    assert str(caught.value).startswith("soil.csv")


def test_named_sheet_with_merged_cells():
    data = workbook(lambda sheet: sheet.merge_cells("D2:D3"), first=ROWS, second=ROWS)
    assert values(data, sheet="Second")["damping"] == [0.05, 0.05]


def test_a_cell_shown_as_a_percentage_is_read_as_it_is_shown():
    data = workbook(
        lambda sheet: setattr(sheet["A2"], "number_format", "0.0%"), curves=[["strain_pct"], [0.001], [0.3]]
    )
    assert read_sheet(data, "curves", [InputColumn("strain_pct")])["strain_pct"].tolist() == [0.1, 0.3]


def test_a_zip_bomb_is_not_unpacked():
    data = io.BytesIO(workbook(soil=ROWS))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", bytes(30_000_000))
    with pytest.raises(InputError, match="unpacks to 30 MB"):
        values(data.getvalue())


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ",")]),
    st.sampled_from(["utf-8", "utf-16", "gb18030"]),
)
def test_numbers_come_back_exactly(numbers, marks, encoding):
    lines = [
        f"名称{marks[0]}x",
        *(f"甲{marks[0]}{number!r}".replace(".", marks[1]) for number in [0.5, *numbers]),
    ]
    sheet = read_sheet("\n".join(lines).encode(encoding), "t", [COLUMNS[0], InputColumn("x")])
    assert sheet["x"][1:].tolist() == numbers


@given(st.sampled_from(list(FORMS)), st.integers(0, 5000), st.binary(max_size=4))
def test_damage_gives_numbers_or_a_message(form, position, junk):
    data = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    position %= len(data)
    try:
        sheet = read_sheet(data[:position] + junk + data[position + 1 :], "soil.csv", COLUMNS)
    except InputError as error:
        assert str(error).startswith("soil.csv")
    else:
        assert np.isfinite(sheet["shift"]).all()
