"""Every key, element, attribute and argument changes the job, is listed as having no effect, or is reported."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import psha.job.openquake
from psha.core.errors import InputError
from psha.job.openquake import convert, other_keys, sites
from psha.job.openquake import nrml as reader
from tests.job.openquake.small_jobs import AREA, FAULT, INI, LAW, POINT, branch_set, nrml, warnings_of

LINE = "<gml:LineString><gml:posList>105 33 {0} 105 33.5 {0}</gml:posList></gml:LineString>"
EDGES = f"""<complexFaultGeometry><faultTopEdge>{LINE.format(1)}</faultTopEdge><intermediateEdge>{LINE.format(5)}
</intermediateEdge><faultBottomEdge>{LINE.format(15)}</faultBottomEdge></complexFaultGeometry>"""
PLANE = """<planarSurface strike="0" dip="90"><topLeft lon="105" lat="33" depth="1"/>
<topRight lon="105" lat="34" depth="1"/><bottomLeft lon="105" lat="33" depth="9"/>
<bottomRight lon="105" lat="34" depth="9"/></planarSurface>"""
OTHERS = f"""<complexFaultSource id="c" tectonicRegion="Active">{EDGES}<magScaleRel>WC1994</magScaleRel>
<ruptAspectRatio>2</ruptAspectRatio><rake>90</rake>
<YoungsCoppersmithMFD minMag="5" bValue="0.9" binWidth="0.1" characteristicMag="6.75" characteristicRate="0.005"/>
</complexFaultSource><characteristicFaultSource id="h" tectonicRegion="Active"><rake>10</rake>
<arbitraryMFD><magnitudes>7</magnitudes><occurRates>0.01</occurRates></arbitraryMFD><surface>{PLANE}</surface>
</characteristicFaultSource>"""
SITE_MODEL = nrml('<siteModel><site lon="105" lat="33.5" vs30="800" z1pt0="40" z2pt5="1"/></siteModel>')
REMEDY = r"[:,.] (give|add|check|correct|write|keep|lower|replace|name|import|remove|make|did you mean)\b"
FILES = ("sources.xml", "sources_tree.xml", "models_tree.xml", "sites.xml")


@pytest.fixture
def job(write):
    ini = INI.replace("sites = 105 33.5, 105.1 33.6", "site_model_file = sites.xml") + "use_rates = true\n"
    more = branch_set("maxMagGRAbsolute", "7.5", extra='applyToSources="a"')
    path = write(AREA + POINT + FAULT + OTHERS, more=more, ini=ini, others={"sites.xml": SITE_MODEL})
    assert convert(path).warnings == []
    return path


def outcome(path):
    """The job's text, which holds the warnings too, or the refusal."""
    try:
        return convert(path).text
    except InputError as error:
        return str(error)


def is_job_or_advice(text):
    return text.startswith("# Converted") or all(re.search(REMEDY, line) for line in text.splitlines())


def edits(path):
    """Each element of a file in turn. The caller changes it, and calls `save`."""
    original = path.read_text()
    for index in range(len(list(ElementTree.fromstring(original).iter()))):
        root = ElementTree.fromstring(original)
        yield list(root.iter())[index], lambda root=root: path.write_bytes(ElementTree.tostring(root))
    path.write_text(original)


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("kind", ["attribute", "element"])
def test_an_unknown_attribute_or_element_is_named_wherever_it_is(job, file, kind):
    for element, save in edits(job.with_name(file)):
        if kind == "attribute":
            element.set("novelty", "1")
        else:
            ElementTree.SubElement(element, "novelty")
        save()
        assert "novelty" in outcome(job), element.tag


@pytest.mark.slow
@pytest.mark.parametrize("file", FILES)
def test_every_number_changes_the_job(job, file):
    before, checked = outcome(job), 0
    for element, save in edits(job.with_name(file)):
        tag = element.tag.rpartition("}")[2]
        for name, text in [*element.attrib.items(), ("", element.text or "")]:
            if name in reader.NO_EFFECT.get(tag, ()) or not re.fullmatch(r"[\d. ]*\d", text):
                continue
            first, _, rest = text.partition(" ")
            for value in (f"{float(first) + 0.25} {rest}", text):
                element.set(name, value) if name else setattr(element, "text", value)
                save()
                # A branch replaces the area's maxMag.
                assert (outcome(job) == before) == (value == text) or name == "maxMag", (tag, name)
            checked += 1
    assert checked


def test_a_repeated_element_is_named(write):
    assert "<rake> in <simpleFaultSource>" in warnings_of(write(FAULT.replace(LAW, f"{LAW}<rake>0</rake>")))


def test_an_unknown_key_is_named_with_its_likely_spelling(write):
    assert "did you mean minimum_magnitude?" in warnings_of(write(ini=INI + "minimun_magnitude = 6"))
    assert "novelty is not known" in warnings_of(write(ini=INI + "novelty = false"))
    assert "'Activ'" in warnings_of(write(ini=INI + "minimum_magnitude = {'Activ': 6}"))


def test_every_listed_key_has_the_effect_that_its_list_states(write):
    before = outcome(write())
    for key in other_keys.NO_EFFECT:
        assert outcome(write(ini=f"{INI}{key} = 7")) == before
    for key in other_keys.WARNED:
        assert key in warnings_of(write(ini=f"{INI}{key} = 7"))
        assert outcome(write(ini=f"{INI}{key} = false")) == before
    for key in other_keys.REFUSED:
        with pytest.raises(InputError, match=key):
            convert(write(ini=f"{INI}{key} = 7"))


@pytest.mark.parametrize("key", sorted(other_keys.CARRIED))
def test_a_key_that_is_carried_over_changes_the_job_or_is_named(write, key):
    value = "true" if key in ("shift_hypo", "use_rates", "horiz_comp_to_geom_mean") else "7"
    models, ini = ("BooreEtAl2014", "ChiouYoungs2014"), re.sub(rf"(?m)^{key} =.*", "", INI)
    assert outcome(write(models=models, ini=f"{ini}{key} = {value}")) != outcome(write(models=models))


def test_the_code_reads_no_key_that_is_not_listed():
    code = "".join(path.read_text(encoding="utf-8") for path in Path(psha.job.openquake.__file__).parent.glob("*.py"))
    read = set(re.findall(r'config\.\w+\("(\w+)"', code))
    assert len(read) > 20
    assert read <= other_keys.CARRIED | other_keys.NO_EFFECT


def test_an_unknown_site_column_is_named(write):
    ini = INI.replace("sites = 105 33.5, 105.1 33.6", "site_model_file = sites.csv")
    found = warnings_of(write(ini=ini, others={"sites.csv": "lon,lat,vs30,slope,novelty,depth\n105,33,800,1,2,-1"}))
    assert ("novelty" in found, "depths and elevations" in found, "slope" in found) == (True, True, False)
    assert "slope" in sites.NO_EFFECT


@pytest.mark.parametrize(
    "model",
    [
        "[BooreEtAl2014]\nnovelty = 1",
        "BooreEtAl2014 novelty",
        "[BooreEtAl2014]\n[novelty]",
        "[BooreEtAl2014.novelty]\nfactor = 1",
        "[ModifiableGMPE]\ngmpe.BooreEtAl2014 = {novelty = 1}",
        "[ModifiableGMPE]\ngmpe.BooreEtAl2014 = {}\nnovelty = {}\nnovelty.kind = 1",
        "[ModifiableGMPE]\ngmpe.BooreEtAl2014 = {}\nset_fixed_total_sigma = {total_sigma = {PGA = 1}, novelty = 1}",
    ],
)
def test_an_unknown_argument_of_a_model_is_refused(write, model):
    with pytest.raises(InputError, match="novelty"):
        convert(write(models=(model,)))


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("value", ["", "x", "0", "-1", "1e308"])
def test_a_bad_value_anywhere_gives_a_job_or_a_refusal(job, file, value):
    for element, save in edits(job.with_name(file)):
        element.attrib.update({name: value for name, text in element.attrib.items() if text[0].isdigit()})
        element.text = value
        save()
        assert is_job_or_advice(outcome(job))


@pytest.mark.parametrize("value", ["x", "0", "-1", "1e308", "[]", "{}", "{'PGA': 'x'}", "{'PGA': {}}", "[[1]]", "None"])
def test_a_bad_value_of_any_key_gives_a_job_or_a_refusal(write, value):
    ini = INI.replace("classical", "disaggregation")
    for key in sorted({*other_keys.CARRIED, "num_epsilon_bins", "disagg_bin_edges", "mag_bin_width"}):
        text = re.sub(rf"(?m)^{key} =.*", "", ini) + f"{key} = {value}"
        assert is_job_or_advice(outcome(write(ini=text))), key
