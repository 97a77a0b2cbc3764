"""The stage's tables as text for a terminal."""

import math
from collections.abc import Iterator, Sequence
from types import SimpleNamespace as Row

from deagg.analysis import EXCEEDANCE
from deagg.distribution import JOINT
from psha.core.table_set import TableSet, stored_rows
from psha.core.tables import rows
from psha.stages.deagg.plan import WHOLE
from psha.stages.deagg.stored_tables import recommended_rows, recommended_ruptures
from psha.terminal import columns, motion

_SOURCES_SHOWN = 8
_SITES_SHOWN = 3
# More questions than this are given a line each.
_DETAILED = 6


def _earthquake(row: Row) -> list[str]:
    values = (row.magnitude, 2), (row.distance_km, 1), (row.epsilon, 2)
    return ["-" if math.isnan(value) else f"{value:.{places}f}" for value, places in values]


def _span(row: Row) -> str:
    return " to ".join(dict.fromkeys(f"{ratio:.2f}" for ratio in (row.min_ratio, row.max_ratio)))


def _fit(row: Row) -> list[str]:
    if math.isnan(row.miss):
        return ["-", "-"]
    return [f"{round(100 * row.miss):+d}%", _span(row)]


def _rates(means: Sequence[Row]) -> Iterator[str]:
    first = means[0]
    yield f"{first.site}: {first.imt}, {first.target}"
    yield f"  Motion          {motion(first.level, first.unit)}"
    if first.target_rate > 0:
        once = f" (once in {1 / first.target_rate:,.0f} years)" * (first.target_rate < 0.2)
        yield f"  Rate asked for  {first.target_rate:.3e} a year{once}"
    if whole := next((each for each in means if each.source == WHOLE and each.annual_rate > 0), None):
        yield f"  Rate recovered  {whole.annual_rate:.3e} a year ± {whole.rate_error / whole.annual_rate:.2%}"
    else:
        yield "  No earthquake gives this motion." if first.level > 0 else "  The hazard has no value at this target."


def _sources(found: Sequence[Row]) -> list[str]:
    shares = {(each.source, each.variant): each.share for each in found}
    variants = list(dict.fromkeys(each.variant for each in found))
    names = list(dict.fromkeys(each.source for each in found))
    shown = [name for name in names if max(shares.get((name, each), 0) for each in variants) >= 5e-4]
    groups = [(name, [name]) for name in shown[:_SOURCES_SHOWN]]
    if others := [name for name in names if name not in shown[:_SOURCES_SHOWN]]:
        groups.append((f"{len(others)} more" if others[1:] else others[0], others))
    body = [
        [label, *(f"{sum(shares.get((name, each), 0) for name in group):.1%}" for each in variants)]
        for label, group in groups
    ]
    return columns(["Source", *variants], body)


def _means(means: Sequence[Row]) -> list[str]:
    body = [
        [each.variant, each.source, *_earthquake(each), f"{each.epsilon_star:.2f}", f"{each.epicentral_km:.1f}"]
        for each in means
    ]
    return columns(["Means", "source", "M", "R km", "ε", "ε*", "epicentral km"], body)


def _modes(modes: Sequence[Row]) -> list[str]:
    body = []
    for index, mode in enumerate(modes):
        if mode.rank != 1 or mode.variables not in ("M-R", JOINT):
            continue
        tied = [mode] if mode.tied else []
        while tied and index + len(tied) < len(modes) and modes[index + len(tied)].rank > 1:
            tied.append(modes[index + len(tied)])
        share = f"{mode.share:.3%} ± {mode.std_error:.3%}"
        body.append([mode.variant, mode.source, *_earthquake(mode), share, _ties(tied)])
    return columns(["Modes", "source", "M", "R km", "ε", "share", "nearly tied with"], body)


def _ties(tied: Sequence[Row]) -> str:
    others = [each for each in tied[1:] if each.tied]
    if not others:
        return ""
    spans = []
    for values in ([each.magnitude for each in others], [each.distance_km for each in others]):
        spans.append("-".join(dict.fromkeys(f"{end:g}" for end in (min(values), max(values)))))
    return f"{len(others)} bin{'s' * (len(others) > 1)}: M {spans[0]}, R {spans[1]}"


def _scenarios(scenarios: Sequence[Row]) -> list[str]:
    body = [
        [
            each.name or each.rule,
            each.variant,
            each.source,
            *_earthquake(each),
            *_fit(each),
            ", ".join(
                ["recommended"] * each.recommended
                + ["tied"] * each.tied
                + ["little hazard there"] * (not each.supported)
            ),
        ]
        for each in scenarios
    ]
    return columns(["Scenario", "variant", "source", "M", "R km", "ε", "at target", "over UHS", ""], body)


def _detail(stored: TableSet, site: str, imt: str, target: str) -> Iterator[str]:
    def own(name: str) -> list[Row]:
        return stored_rows(stored, name, site=site, imt=imt, target=target)

    means = own("deagg-means")
    yield from _rates(means)
    if answered := [each for each in means if math.isfinite(each.magnitude)]:
        for block in (
            _sources(own("deagg-sources")),
            _means(answered),
            _modes(own("deagg-modes")),
            _scenarios(own("scenarios")),
        ):
            yield from ["", *block]
    yield ""


def _overview(means: Sequence[Row]) -> list[str]:
    body = [[each.imt, each.target, each.variant, motion(each.level, each.unit), *_earthquake(each)] for each in means]
    return columns(["Measure", "target", "variant", "motion", "M", "R km", "ε"], body)


def _recommended(stored: TableSet, site: str) -> Iterator[str]:
    if not (chosen := recommended_rows(stored, site)):
        return
    sets = {each.target: each for each in stored_rows(stored, "scenario-sets", site=site)}
    body, told = [], set()
    for each in chosen:
        envelope = sets.get(each.target) if each.unit == "g" and each.target not in told else None
        told.add(each.target)
        sign = "≥" if each.variant == EXCEEDANCE else "≈"
        body.append(
            [
                each.target,
                each.name or f"{sign} {each.rule}",
                each.source,
                each.imt,
                *_earthquake(each),
                motion(each.value, each.unit),
                _span(envelope) if envelope else "",
            ]
        )
    yield f"Scenario earthquakes{f' for {site}' * bool(site)}"
    yield from columns(["Target", "rule", "source", "anchor", "M", "R km", "ε", "gives", "set over UHS"], body)
    if ruptures := recommended_ruptures(stored, site):
        yield "Their ruptures, in km and degrees. Rx is positive on the hanging wall"
        yield from _ruptures(ruptures)


def _ruptures(ruptures: Sequence[tuple[Row, list[Row]]]) -> list[str]:
    header = ["Target", "anchor", "source", "rake", "dip", "depth", "Ztor", "width", "Rrup", "Rjb", "Rx", "Ry0"]
    body = [
        [each.target, each.name or each.imt, models[0].rupture_source, *geometry_cells(models[0], "-")]
        for each, models in ruptures
    ]
    heading, *lines = columns(header, body)
    shares = (", ".join(f"{each.model} {share_text(each.model_share)}" for each in models) for _, models in ruptures)
    return [heading, *(text for line, share in zip(lines, shares, strict=True) for text in (line, f"    by {share}"))]


def share_text(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "<1%"


def geometry_cells(row: Row, missing: str) -> list[str]:
    """Rake, dip, depth, Ztor, width, Rrup, Rjb, Rx and Ry0. A point has no size and no sides."""
    lengths_km = row.depth_km, row.ztor_km, row.width_km, row.rupture_km, row.joyner_boore_km, row.rx_km, row.ry0_km
    cells = [f"{row.rake:z.0f}", f"{row.dip:.0f}", *(f"{each:z.1f}" for each in lengths_km)]
    return cells if row.width_km else [*cells[:-2], missing, missing]


def describe(stored: TableSet) -> list[str]:
    """The answer to a question about one site."""
    means = rows(stored.read("deagg-means"), source=WHOLE)
    questions = list(dict.fromkeys((each.site, each.imt, each.target) for each in means))
    if len(questions) <= _DETAILED:
        lines = [line for question in questions for line in _detail(stored, *question)]
    else:
        lines = [f"Mean earthquakes for {means[0].site}", *_overview(means), ""]
    lines += _recommended(stored, questions[0][0])
    return lines if lines[-1] else lines[:-1]


def summarise(result: TableSet) -> list[str]:
    """The mean earthquakes of the first measure, and the scenarios, for the first few sites."""
    means = stored_rows(result, "deagg-means", source=WHOLE)
    sites = list(dict.fromkeys(each.site for each in means or stored_rows(result, "scenarios")))
    lines: list[str] = []
    for site in sites[:_SITES_SHOWN]:
        if own := [each for each in means if each.site == site and each.imt == means[0].imt]:
            lines += [""] * bool(lines) + [f"Mean earthquakes for {site}", *_overview(own)]
        lines += [""] * bool(lines) + list(_recommended(result, site))
    if len(sites) > _SITES_SHOWN:
        lines.append(f"For {len(sites) - _SITES_SHOWN} more sites, see the tables deagg-means and scenarios")
    return lines
