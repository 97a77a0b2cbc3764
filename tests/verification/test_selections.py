"""Each selected value is the reference's own. These tests need the reference folder."""

import pandas as pd
import pytest

from tests.jobs import load
from tests.verification import models, peer, published, soil

pytestmark = pytest.mark.usefixtures("reference")


@pytest.mark.parametrize("name", published.WHOLE)
def test_each_selected_row_is_in_the_whole_table(name):
    selection = published.read(name)
    whole = published.WHOLE[name]()[selection.columns]
    assert set(selection.itertuples(index=False)) <= set(whole.itertuples(index=False))


def test_each_selected_row_of_a_model_is_in_the_whole_table():
    tables = {(row["model"].split("-")[0], row["source"]) for row in models.SELECTION}
    for family, program in tables:
        if program in ("openquake", "usgs"):
            whole = models.reference_rows(family, program)
            columns = [column for column in models.SELECTION[0] if column != "source"]
            known = {tuple(row.get(column, "") for column in columns) for row in whole}
            for row in models.selected_rows(family, program):
                assert tuple(row[column] for column in columns) in known


@pytest.mark.parametrize("case", peer.JOBS)
def test_each_peer_job_has_the_references_inputs(case, reference):
    job, path = peer.JOBS[case], reference / "peer" / f"{case}.toml"
    if path.exists():
        assert job == {key: value for key, value in load(path).items() if key != "title"}
    else:
        # The folder has no job file for this case, but its answers give the sites and levels.
        rows = published.WHOLE["peer-curves"]().query("case == @case")[["site", "lon", "lat", "level"]]
        assert rows.to_numpy().tolist() == [
            [int(site["name"]), site["lon"], site["lat"], level]
            for site in job["site"]
            for level in job["hazard"]["levels"]
        ]


def test_the_bedrock_is_that_of_the_shake_example():
    bedrock = pd.read_csv(published.SHAKE / "profile.csv").iloc[-1]
    assert bedrock[list(soil.SHAKE_BEDROCK)].to_dict() == soil.SHAKE_BEDROCK
