import shutil

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import psha
from psha.core.tables import Coded, Table
from psha.io.hdf5.reading import read_table
from psha.io.hdf5.writing import TableWriter
from tests.jobs import CASES, load


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("result")
    job = (CASES / "six-zones-pga.toml").read_text().replace('model = "yu2006-west"', 'table = "my/../mine.csv"')
    (folder / "site.toml").write_text(job.replace('"plant"', '"../厂址/1"'), encoding="utf-8")
    (folder / "my").mkdir()
    shutil.copy(CASES.parents[1] / "gmpe/models/yu2006.csv", folder / "mine.csv")
    made = psha.simulate(folder / "site.toml", seed=7, report=False)
    (folder / "mine.csv").unlink()
    return made


def test_plain_h5py_reads_it(result):
    with h5py.File(result.path) as file:
        assert [file.attrs[key] for key in ("format_version", "version", "seed")] == [2, psha.__version__, 7]
        curves = file["tables/curves"]
        assert curves["site"].asstr()[0, 0, 0] == "../厂址/1"
        assert curves["annual_rate"].attrs["units"] == "1/year"
        assert list(curves["annual_rate"][0, 0]) == list(result.curves.annual_rate)
        assert "Longmenshan" in file["job/text"].asstr()[()]
        assert file["job/files/0"][()].tobytes().startswith(b"imt,axis")


def test_it_stands_without_the_files_of_its_job(result):
    opened = psha.open(result.path)
    assert all(opened[name].equals(result[name]) for name in result.tables)
    assert "events" in opened.tables
    assert opened.summary() == result.summary()


def test_damaged_foreign_and_newer_files_get_a_plain_message(result, tmp_path):
    data, path = result.path.read_bytes(), tmp_path / "other.h5"
    for content, message in ((b"lon,lat", "not an HDF5 file"), (data[: len(data) // 2], "damaged or incomplete")):
        path.write_bytes(content)
        with pytest.raises(psha.InputError, match=message):
            psha.open(path)
    h5py.File(path, "w").close()
    with pytest.raises(psha.InputError, match="not a psha result"):
        psha.open(path)
    path.write_bytes(data)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(psha.InputError, match=r"format version 99.*upgrade psha"):
        psha.open(path)


def test_a_result_notices_that_its_file_was_replaced(tmp_path):
    first = psha.simulate(load("six-zones-pga"), tmp_path / "site.h5", report=False)
    psha.simulate(load("six-zones-pga"), tmp_path / "site.h5", seed=2, report=False)
    with pytest.raises(psha.InputError, match="replaced by another run"):
        first["uhs"]


@pytest.mark.slow
@given(st.lists(st.tuples(st.sampled_from([0, 1, 3, 700]), st.integers(0, 400), st.booleans()), min_size=1, max_size=4))
def test_parts_of_a_table_read_back_as_their_rows(parts):
    tables = [
        Table(
            "t",
            {
                "site": np.array(f"场{number}"),
                "kind": np.resize([f"k{number}", "b" * number], (rows, 3)).astype(str),
                "period": np.array([0, 1, number * varies]),
                "edge": Coded(np.arange(400.0) + number, np.resize(np.arange(399, -1, -1), (rows, 1))),
                "value": np.full((rows, 3), number + 0.5 if varies else number),
            },
        )
        for rows, number, varies in parts
    ]
    with h5py.File("memory", "w", driver="core", backing_store=False) as file:
        writer = TableWriter(file, tables[0])
        for table in tables:
            writer.append(table)
        whole = read_table(file["t"])
        for key, column in whole.flat().items():
            assert column.tolist() == [value for table in tables for value in table.flat()[key].tolist()]
        rows = list(range(0, whole.shape[0], 97))
        assert np.array_equal(read_table(file["t"], rows, ["period"])["period"], whole["period"][rows])


def test_infinity_never_reaches_a_result():
    table = Table("t", {"value": np.array([np.inf])})
    with h5py.File("memory", "w", driver="core", backing_store=False) as file, pytest.raises(ArithmeticError):
        TableWriter(file, table).append(table)


def test_a_changed_byte_in_a_column_is_noticed(result, tmp_path):
    data = bytearray(result.path.read_bytes())
    for table, column in (("uhs", "value"), ("curves", "level"), ("sites", "lat")):
        with h5py.File(result.path) as file:
            dataset = file["tables"][table][column].id
            at = dataset.get_offset() or dataset.get_chunk_info(0).byte_offset
        (tmp_path / "changed.h5").write_bytes(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
        with pytest.raises(psha.InputError, match="damaged"):
            psha.open(tmp_path / "changed.h5")[table]
