import re
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import font_manager

import psha
from psha.cli import psha as cli
from psha.core.errors import RunError
from psha.core.formats import number
from psha.document import drawing, pictures, style
from psha.document.blocks import Chart
from psha.document.names import shorten
from psha.stages.hazard.report import SECTIONS, maps, sites
from tests.jobs import FORMATS


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.texts)
        self.sections = [keys["id"] for tag, keys in self.elements if tag == "section"]

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def page_of(result_of, tmp_path):
    def write(kind, language="en"):
        assert result_of(kind).report(tmp_path / "report.html", language) == []
        return Page(tmp_path / "report.html")

    return write


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "language", "sections", "words"),
    [
        ("tree", "zh", ["logic_tree"], "逻辑树共 12 个分支"),
        ("grid", "en", ["maps", "urs"], "Risk coefficient"),
        ("date line", "zh", ["maps"], "175°W"),
        ("no targets", "en", [], "only hazard curves"),
        ("intensity", "zh", [], "烈度"),
        ("velocity", "en", [], "PGV (cm/s)"),
        ("never reached", "en", [], "–"),
        ("basic intensity", "zh", [], "由用户给定"),
        ("curves", "en", [], "SHA-256"),
        ("design_points", "en", [], "extrapolated"),
    ],
)
def test_every_kind_of_job_has_a_report(page_of, kind, language, sections, words):
    page = page_of(kind, language)
    assert page.sections == ["design_values", "hazard", *sections, "inputs"]
    assert words in page.text
    assert not re.search(r"\bnan\b|mathdefault|np\.\w+\(", page.text)


@pytest.mark.slow
def test_the_page_leads_with_the_stored_values_and_keeps_names_as_text(page_of, result_of):
    page, result = page_of("named"), result_of("named")
    first_page = page.text[: page.text.index("Figure 1.")]
    for value in result["uhs"]["value"]:
        assert f"{value:#.3g} (" in first_page
    assert "not checked against an original" in first_page
    assert result.study.job.title in page.texts
    assert {"$\\alpha$", "../$a_b$<i>", "龙门山断裂", "_背景源"} <= {text.strip() for text in page.texts}
    assert not {"script", "i"} & {tag for tag, _ in page.elements}

    identifiers = [keys["id"] for _, keys in page.elements if "id" in keys]
    assert len(identifiers) == len(set(identifiers))
    for _, keys in page.elements:
        for link in filter(None, map(keys.get, ("href", "xlink:href", "src"))):
            assert link.startswith("data:") or link[1:] in identifiers


def test_figures_are_exported_under_safe_names(result_of, tmp_path):
    arguments = [str(result_of("curves").path), "-o", str(tmp_path / "r.html"), "--figures", str(tmp_path / "figures")]
    assert CliRunner().invoke(cli, ["report", *arguments]).exit_code == 0
    png, svg = sorted((tmp_path / "figures").iterdir())
    assert (png.name, svg.name) == ("01-curves-a.png", "01-curves-a.svg")
    assert png.read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(svg).getroot().tag == "{http://www.w3.org/2000/svg}svg"


def test_with_no_chinese_font_svg_is_still_right_and_png_is_refused(result_of, tmp_path, monkeypatch):
    monkeypatch.setattr(style, "chinese_font", lambda: None)
    (notice,) = result_of("curves").report(tmp_path / "r.html", "zh", tmp_path / "figures")
    (svg,) = (tmp_path / "figures").iterdir()
    assert "PNG needs a font" in notice
    assert "年超越率" in ElementTree.parse(svg).getroot().itertext()
    assert "Microsoft YaHei" in svg.read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_chinese_font_with_no_regular_weight_logs_nothing(result_of, tmp_path, monkeypatch, caplog):
    # WenQuanYi Zen Hei is such a font.
    font = font_manager.FontEntry(font_manager.findfont("DejaVu Serif").path, name="Medium only", weight=500)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist, font])
    monkeypatch.setattr(style, "chinese_font", lambda: font.name)
    result_of("curves").report(tmp_path / "r.html", "zh", tmp_path / "figures")
    assert caplog.messages == []


@pytest.mark.slow
def test_every_section_reads_columns_by_name(tmp_path):
    def documents(path):
        result = psha.open(path)
        result.report(tmp_path / "r.html")
        return result.summary(), re.sub(r"<svg.*?</svg>", "", (tmp_path / "r.html").read_text("utf-8"), flags=re.DOTALL)

    path = shutil.copy(FORMATS / "version-2.h5", tmp_path)
    expected = documents(path)
    assert "K1" in expected[1]
    with h5py.File(path, "r+") as file:
        for table in file["tables"].values():
            columns = list(table.attrs["columns"])
            table["added"] = table[columns[-1]]
            table.attrs["columns"] = ["added", *reversed(columns)]
    assert documents(path) == expected


def test_the_report_cannot_replace_the_result(result_of):
    path = str(result_of("curves").path)
    outcome = CliRunner().invoke(cli, ["report", path, "-o", path])
    assert (outcome.exit_code, "ends in .html" in outcome.stderr) == (2, True)


def test_a_fault_in_one_section_is_raised_after_the_rest_is_written(result_of, tmp_path, monkeypatch):
    monkeypatch.setitem(SECTIONS, "hazard", lambda result: 1 / 0)
    with pytest.raises(RunError, match="without its hazard section"):
        result_of("curves").report(tmp_path / "r.html")
    assert "could not be drawn" in Page(tmp_path / "r.html").text


@pytest.mark.slow
def test_a_map_has_each_value_in_its_place(result_of):
    result = result_of("grid")
    with style.figure_style():
        axes = maps.build(result).blocks[1].figure.axes[2]
    image = axes.images[0]
    assert image.get_extent() == pytest.approx((103.9, 106.1, 32.7, 34.3))
    uhs = result["uhs"].query("imt == 'PGA' and target == '2% in 50 years'").sort_values("value")
    row, column = (np.rint((uhs[key] - start) / 0.2).astype(int) for key, start in (("lat", 32.8), ("lon", 104)))
    greens = np.asarray(image.get_array())[row, column, 1].astype(int)
    assert greens[0] > greens[-1]
    assert (np.diff(greens) <= 0).all()


@pytest.mark.slow
def test_no_label_leaves_its_figure(result_of):
    with style.figure_style():
        for chart in (each for each in sites.build(result_of("named")).blocks[:5] if isinstance(each, Chart)):
            pictures.as_svg(chart.figure, "f-", "en")
            chart.figure.set_dpi(300)
            drawn, paper = chart.figure.get_tightbbox(), chart.figure.bbox_inches
            assert paper.contains(*drawn.p0) and paper.contains(*drawn.p1), chart.name


def test_a_curve_that_is_one_step_is_in_view(result_of):
    with style.figure_style():
        (axes,) = sites.build(result_of("one step")).blocks[1].figure.axes
    levels, rates = axes.lines[0].get_data()
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    assert np.count_nonzero((left <= levels) & (levels <= right) & (bottom < rates) & (rates < top)) > 1
    assert rates[-1] < bottom


@given(st.text(max_size=30))
def test_any_name_gives_well_formed_svg(name):
    with style.figure_style():
        figure = drawing.Figure(figsize=(2, 1))
        figure.text(0, 0, shorten(f"${name}$"))
        svg = pictures.as_svg_file(pictures.as_svg(figure, "f-", "en"))
    assert "".join(ElementTree.fromstring(svg).findall(".//{*}text")[0].itertext()).startswith("$")


@given(st.floats(1e-3, 1e6))
def test_numbers_keep_three_figures(value):
    assert float(number(value)) == pytest.approx(value, rel=0.005)
