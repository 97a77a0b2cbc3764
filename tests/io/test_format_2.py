"""A result of format 2 stands without its job's schema and without the sampler, and every number in it is checked."""

import h5py
import numpy as np
import pytest

import psha
from psha.hazard import calculator
from psha.io.hdf5 import layout, writing
from tests.jobs import FORMATS, load

TWO_SITES = [{"name": "a", "lon": 105.0, "lat": 33.5}, {"name": "b", "lon": 104.0, "lat": 33.0}]
GRID = {"site": [], "grid": {"bounds": [104, 33, 105, 34], "spacing_deg": 0.2}}


def refuse(*arguments, **options):
    raise AssertionError("the job was read again, or events were drawn again")


def simulate(job, folder):
    return psha.open(psha.simulate(job, folder / "result.h5", report=False).path)


@pytest.mark.slow
def test_opening_reads_no_job_and_draws_no_event(tmp_path, monkeypatch):
    monkeypatch.setattr("psha.job.load.restore_study", refuse)
    monkeypatch.setattr("psha.hazard.events.draw_events", refuse)
    result = psha.open(FORMATS / "version-2.h5")
    assert all(len(result[name]) for name in result.tables) and "events" in result
    assert "Artificial histories" in result.summary()
    assert result.report(tmp_path / "report.html", "zh") == []
    assert len(psha.uniform_risk_spectra(result)) and psha.write_histories(result, tmp_path / "histories")
    with pytest.raises(AssertionError, match="read again"):
        psha.deaggregate(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    [
        load("six-zones-pga") | {"site": TWO_SITES},
        load("six-zones-pga", method="catalogue", years=3000) | {"site": TWO_SITES},
        pytest.param(
            load("six-zones-pga", method="classical", tolerance=0.05) | {"site": TWO_SITES}, marks=pytest.mark.slow
        ),
    ],
    ids=["stratified", "catalogue", "classical"],
)
def test_stored_events_are_those_that_the_sampler_draws(job, tmp_path, monkeypatch):
    result = simulate(job, tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr("psha.hazard.events.draw_events", refuse)
        stored = [result.table("events", site) for site in "ab"]
    with h5py.File(result.path, "r+") as file:
        del file["events"]
    assert all(result.table("events", site).equals(events) for site, events in zip("ab", stored, strict=True))


def test_a_set_that_is_too_large_is_drawn_again_by_the_version_that_the_file_names(tmp_path, monkeypatch):
    stored = simulate(load("six-zones-pga"), tmp_path)["events"]
    monkeypatch.setattr(calculator, "MAX_STORED_EVENTS", 1000)
    result = simulate(load("six-zones-pga"), tmp_path)
    assert result.stored_events("0") is None and result["events"].equals(stored)
    with h5py.File(result.path, "r+") as file:
        file.attrs["sampler_version"] += 1
    with pytest.raises(psha.InputError, match="drawn by a newer psha"):
        psha.open(result.path)["events"]


@pytest.mark.slow
def test_the_sampler_still_draws_the_events_of_its_version():
    """If this fails, raise SAMPLER_VERSION and keep the old behaviour: large sets in old results are drawn again."""
    from psha.hazard.events import draw_events

    result = psha.open(FORMATS / "version-2.h5")
    study, stored = result.study, result["events"]
    batches = list(draw_events(study.model, study.settings, study.sites, 0, result.attributes["sampler_version"]))
    for key in ("magnitude", "lon", "lat", "rate"):
        assert np.concatenate([columns[key] for _, columns in batches]) == pytest.approx(stored[key], rel=1e-9)


def numeric_datasets(file):
    names = []
    file.visit(names.append)
    return [file[name] for name in names if isinstance(file[name], h5py.Dataset) and file[name].dtype != object]


def test_every_numeric_dataset_has_a_checksum():
    with h5py.File(FORMATS / "version-2.h5") as file:
        assert [each.name for each in numeric_datasets(file) if not (each.fletcher32 or "crc32" in each.attrs)] == []


@pytest.mark.slow
@pytest.mark.parametrize("max_whole_bytes", [200, layout.MAX_WHOLE_BYTES], ids=["large columns", "small columns"])
def test_a_changed_bit_in_any_column_of_a_map_is_found(max_whole_bytes, tmp_path, monkeypatch):
    for module in (layout, writing):
        monkeypatch.setattr(module, "MAX_WHOLE_BYTES", max_whole_bytes)
    result = simulate(load("six-zones-pga") | GRID, tmp_path)
    sound = result.path.read_bytes()
    with h5py.File(result.path) as file:
        places = [
            (each.name.split("/")[2], (each.id.get_chunk_info(0).byte_offset if each.chunks else each.id.get_offset()))
            for each in numeric_datasets(file["tables"])
        ]
        assert ("tables/full-curves/annual_rate_crc32" in file) == (max_whole_bytes == 200)
    assert len(places) > 30
    for table, offset in places:
        result.path.write_bytes(sound[:offset] + bytes([sound[offset] ^ 1]) + sound[offset + 1 :])
        with pytest.raises(psha.InputError, match="damaged"):
            result.read(table)
