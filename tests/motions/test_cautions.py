"""A warning about a record follows it into the files that are exported."""

import csv

import numpy as np
import pytest

import psha

pytestmark = pytest.mark.slow
RECORDS = '[records]\nlibrary = "library"\nspectrum = "spectrum.csv"\ncount = 1\nvs30_min = 500\n'
PROFILE = "thickness_m,vs_m_s,density_t_m3,curve,damping\n6,180,1.8,idriss-clay,\n,800,2.4,,0.01\n"


def as_china_network(path, state, offset_gal):
    values = 980.665 * np.loadtxt(path) + offset_gal
    header = (
        f"51X\n080512 2008-05-12\nCOMP. NS\n{state} ACCELERATION  UNIT: CM/SEC/SEC\n"
        f"NO. OF POINTS:  {len(values)}  EQUALLY SPACED INTERVALS OF:  0.020  SEC\nCSMNC\n"
    )
    np.savetxt(path, values.reshape(-1, 8), "%15.6E", header=header, comments="")


@pytest.mark.parametrize(
    ("state", "offset_gal", "words"),
    [("UNCORRECTED", 0, "it is uncorrected"), ("CORRECTED", 20, "the baseline drifts"), ("CORRECTED", 0, "")],
)
def test_a_record_and_its_surface_motion_are_exported_with_the_warning(
    run, library, tmp_path, state, offset_gal, words
):
    for path in library.glob("*.txt"):
        as_china_network(path, state, offset_gal)
    (tmp_path / "profile.csv").write_text(PROFILE)
    result = psha.open(run(RECORDS + '[soil]\nprofile = "profile.csv"').path)
    *paths, manifest = psha.write_histories(result, tmp_path / "out", ["text", "at2", "opensees"])
    rows = list(csv.DictReader(manifest.read_text(encoding="utf-8-sig").splitlines()))
    assert [row["kind"] for row in rows] == 3 * ["record"] + 3 * ["soil-surface"]
    assert all(words in row["caution"] and bool(row["caution"]) == bool(words) for row in rows)
    for text, at2, column in (paths[:3], paths[3:]):
        for path in (text, at2):
            assert words in path.read_text() and ("WARNING" in path.read_text()) == bool(words)
            assert psha.load_records(path)[0].acceleration_g == pytest.approx(np.loadtxt(column))
