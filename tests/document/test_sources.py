"""What the report shows of a source model: its maps, and its tables of inputs."""

import pytest

import psha
from psha.core.messages import using_language
from psha.document import style
from psha.document.blocks import Chart, Listing, Paragraph
from psha.registry import STAGES
from psha.report import report_document


def blocks(section, result, kind, language="en"):
    with style.figure_style(), using_language(language):
        built = report_document(result, [stage for stage in STAGES if stage.name in ("hazard", section)]).sections[
            section
        ]()
    return [block for block in built.blocks if isinstance(block, kind)]


def table(result, start, section="inputs", language="en"):
    """The rows of the table whose caption starts so, by their first cell."""
    (found,) = (each for each in blocks(section, result, Listing, language) if each.caption.startswith(start))
    return {row[0]: dict(zip(found.header, row, strict=True)) for row in found.rows}


@pytest.mark.slow
def test_every_kind_of_source_is_drawn_and_deep_ones_have_their_own_map(result_of):
    shallow, deep = (chart.figure.axes[0] for chart in blocks("hazard", result_of("subduction"), Chart)[:2])
    assert {text.get_text() for text in shallow.texts} == {"site 7", "A", "C", "D"}
    assert {text.get_text() for text in deep.texts} == {"site 7", "B"}
    legend = [text.get_text() for text in shallow.get_legend().get_texts()]
    assert {"Gridded source E", "Fault surface, from above"} <= set(legend) and "Point source" not in legend
    (traces,) = (each for each in shallow.collections if each.get_label() == "Fault's top edge")
    assert len(traces.get_segments()) == 3
    assert shallow.lines[0].get_xdata() == pytest.approx([105.6 + i / 20 for i in range(9)])


@pytest.mark.slow
def test_the_inputs_state_ruptures_limits_sigma_and_ground(result_of):
    result = result_of("subduction")
    ruptures, sources = table(result, "The ruptures"), table(result, "Sources.")
    assert list(ruptures["A"].values())[1:] == ["leonard2014-interplate, L/W 1.5", "0–22", "10", "any / 50 / 0"]
    assert [ruptures[name]["Rupture"] for name in "BDE"] == ["Point", "Whole surface", "Point"]
    assert ruptures["E"]["Hypocentres (km)"] == "5 | 15"
    assert (sources["E"]["Kind"], sources["E"]["Earthquakes a year"]) == ("Gridded source, 9 points", "0.018")
    assert list(table(result, "Sites")["7"].values())[3:] == ["400", "3.25", "yes"]
    assert table(result, "Attenuation")["cb14"]["Origin"].endswith("σ fixed at 0.55")
    limit = table(result, "How the hazard")["Greatest Joyner-Boore distance: slab"]["Value"]
    assert limit.startswith("M 5: 120 km; M 8: 250 km")
    assert "from 5 sources" in blocks("design_values", result, Paragraph)[0].text


def test_the_inputs_are_in_chinese(result_of):
    result = result_of("subduction")
    kinds = [row["类型"] for row in table(result, "震源参数", language="zh").values()]
    assert set(kinds) == {"潜源区", "复杂断层", "特征地震断层", "网格源，9 个点"}
    assert table(result, "地震动衰减关系", language="zh")["cb14"]["来源"].endswith("总标准差固定为 0.55")


@pytest.mark.slow
def test_the_scenarios_ruptures_are_those_of_the_result(result_of):
    result = result_of("subduction")
    stored = result["scenarios"].query("recommended").iloc[-1]
    shown = table(result, "The scenarios' ruptures", "deagg")["2% in 50 years"]
    assert (float(shown["Depth"]), float(shown["Rrup"])) == pytest.approx(
        (stored.depth_km, stored.rupture_km), abs=0.05
    )
    assert shown["Models"].startswith(stored.model)


def test_of_many_sources_the_nearest_are_listed(result_of):
    result = result_of("many sources")
    assert table(result, "The 80 sources")["Point source"]["Number"] == "80"
    assert list(table(result, "The 20 sources nearest")) == [f"p{i}" for i in range(79, 59, -1)]
    (axes,) = blocks("hazard", result, Chart)[0].figure.axes
    assert len(axes.lines[0].get_xdata()) == 80 and 1 < len(axes.texts) <= 16


def test_a_job_with_no_sources_lists_the_ground_of_its_sites(tmp_path):
    job = {"site": [{"name": "a", "lon": 105, "lat": 33, "vs30": 400, "z1_m": 250}], "hazard": {"basic_intensity": 8}}
    result = psha.open(psha.simulate(job, tmp_path / "result.h5", report=False).path)
    assert table(result, "Sites")["a"]["Z1.0 (m)"] == "250"
