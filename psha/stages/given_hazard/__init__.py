"""Hazard that is given, not computed: curves, a finished result, design points or a basic intensity."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from psha.core.tables import Notice, Table
from psha.stages.given_hazard.plan import GivenHazard, prepare
from psha.stages.shortfalls import Affected
from psha.stages.stored_curves import Block
from psha.stages.stored_run import StoredRun
from psha.terminal import columns, rest_of
from risk import intensity

if TYPE_CHECKING:
    from psha.hazard.inputs import Settings

__all__ = ["GivenHazard", "prepare", "run", "summarise"]

# A fit that misses a design point's probability by more than this share is worth a warning.
_NOTABLE_RESIDUAL = 0.1
_SHOWN_ROWS = 12


def _curve_table(name: str, about: str, hazard: GivenHazard, values: dict[str, np.ndarray]) -> Table:
    table = {
        "site": hazard.names[:, None, None],
        "lon": hazard.lon[:, None, None],
        "lat": hazard.lat[:, None, None],
        "imt": np.array([[measure.name] for measure in hazard.measures]),
        "unit": np.array([[measure.unit] for measure in hazard.measures]),
        **{key: values[key] for key in ("level", "annual_rate", "std_error")},
        "annual_probability": -np.expm1(-values["annual_rate"]),
    }
    return Table(name, table | values, about, {"annual_rate": "1/year", "std_error": "1/year"}, padded="level")


def _at_levels(hazard: GivenHazard, block: Block, gaps: Affected) -> dict[str, np.ndarray]:
    """The curves at the levels that the job asks for, or else as they were given."""
    wanted = {measure: np.array(levels) for measure, levels in hazard.levels.items()}
    if not wanted:
        return hazard.columns
    count = hazard.columns["level"].shape[2]
    shape = (len(hazard.names), len(hazard.measures), max(count, *map(len, wanted.values())))
    values = {key: np.full(shape, np.nan if c.dtype != bool else False) for key, c in hazard.columns.items()}
    for index, measure in enumerate(hazard.measures):
        if measure not in wanted:
            for key, column in hazard.columns.items():
                values[key][:, index, :count] = column[:, index]
            continue
        curves, cells = block.curves(measure), np.s_[:, index, : len(wanted[measure])]
        levels = wanted[measure] if measure.is_logarithmic else intensity.pga_of(wanted[measure])
        known = curves.known_levels * (1 - 1e-9, 1 + 1e-9)
        beyond = (levels < known[:, :1]) | ((levels > known[:, 1:]) & ~curves.ends_in_zero[:, None])
        rates, errors = curves.sample(np.log(levels))
        if curves.supported is None:
            gaps.add(beyond.any(axis=1), hazard.names, measure.name)
            rates = np.where(beyond, np.nan, rates)
        else:
            values["extrapolated"][cells] = beyond
        values["level"][cells], values["annual_rate"][cells] = wanted[measure], rates
        values["std_error"][cells] = np.nan if errors is None else np.where(np.isnan(rates), np.nan, errors)
    return values


def _spectra(hazard: GivenHazard, block: Block, settings: "Settings") -> Iterator[Table | Notice]:
    targets = settings.targets
    values, errors = np.full((2, len(hazard.names), len(targets), len(hazard.measures)), np.nan)
    missed, extended = [Affected() for _ in targets], [Affected() for _ in targets]
    for column, measure in enumerate(hazard.measures):
        curves = block.curves(measure)
        low, high = curves.known_levels.T
        for row, target in enumerate(targets):
            level, error = curves.level_at(target.annual_rate)
            if not measure.is_logarithmic:
                # Extended design points can run off the scale.
                weakest, strongest = intensity.pga_of([1, intensity.GREATEST_INTENSITY])
                level = np.where((level >= weakest) & (level <= strongest), level, np.nan)
            missed[row].add(np.isnan(level) & ~np.isnan(low), hazard.names, measure.name)
            if curves.supported is not None:
                extended[row].add((level < low * 0.99) | (level > high * 1.01), hazard.names, measure.name)
            if measure.is_logarithmic:
                values[:, row, column], errors[:, row, column] = level, level * error
            else:
                values[:, row, column], errors[:, row, column] = intensity.intensity_of(level), error / np.log(2)
    yield Table(
        "uhs",
        {
            "site": hazard.names[:, None, None],
            "lon": hazard.lon[:, None, None],
            "lat": hazard.lat[:, None, None],
            "target": np.array([[target.text] for target in targets]),
            "imt": np.array([measure.name for measure in hazard.measures]),
            "period_s": np.array([m.period_s if m.is_acceleration else np.nan for m in hazard.measures]),
            "unit": np.array([measure.unit for measure in hazard.measures]),
            "value": values,
            "std_error": errors,
            "annual_rate": np.array([[target.annual_rate] for target in targets]),
        },
        "Uniform hazard spectra, read from the hazard that was given",
        {"period_s": "s", "annual_rate": "1/year"},
    )
    for target, missing, beyond in zip(targets, missed, extended, strict=True):
        yield from missing.notice(
            f"The given curve does not reach {target.text} at {{where}}, so that value is left empty: "
            "extend the curve, or leave the target out.",
            f"{{where}} 的给定曲线未达到 {target.text}，该值留空；请延伸曲线或删去该水准。",
        )
        yield from beyond.notice(
            f"{target.text} lies beyond the design points at {{where}}: its motion is extrapolated.",
            f"{{where}}：{target.text} 超出给定设计点的范围，其地震动为外推值。",
        )


def _intensity_table(hazard: GivenHazard, spans: list[float]) -> Table:
    assert hazard.basic_intensity is not None
    rates = intensity.exceedance_rate(intensity.BINS, hazard.basic_intensity)
    table = {
        "site": hazard.names[:, None, None],
        "years": np.array(spans)[:, None],
        "intensity": intensity.BINS,
        "probability": np.array([intensity.bin_probabilities(rates, years) for years in spans]),
    }
    return Table("intensity", table, "The chance that the strongest shaking has each intensity; 10 is 10 or more")


def run(hazard: GivenHazard, result: StoredRun) -> Iterator[Table | Notice]:
    study = result.study
    yield Table("sites", {"site": hazard.names, "lon": hazard.lon, "lat": hazard.lat, "vs30": hazard.vs30}, "Sites")
    full = _curve_table("full-curves", "The whole of each hazard curve that was given", hazard, hazard.columns)
    block, gaps, absent = Block(np.arange(len(hazard.names)), full), Affected(), Affected()
    yield _curve_table("curves", "Hazard curves", hazard, _at_levels(hazard, block, gaps))
    yield full
    yield from gaps.notice(
        "Some of the job's levels lie beyond the given curve at {where}, so their rates are left empty.",
        "{where}：部分指定的地震动水平超出给定曲线的范围，其超越率留空。",
    )
    for index, measure in enumerate(hazard.measures):
        absent.add(np.isnan(hazard.columns["level"][:, index, 0]), hazard.names, measure.name)
    yield from absent.notice(
        "No hazard is given for {where}, so every value there is left empty.", "未给出 {where} 的危险性，相应结果留空。"
    )
    if study.settings.targets:
        yield from _spectra(hazard, block, study.settings)

    if points := hazard.design_points:
        yield points
        worst = int(np.abs(points["residual"]).argmax())
        site, imt, level, residual = (points[key][worst] for key in ("site", "imt", "level", "residual"))
        if abs(residual) > _NOTABLE_RESIDUAL:
            yield Notice(
                f"The fitted hazard misses the probability of a design point by {residual:+.0%}, at {site} {imt} "
                f"= {level:g}. The table design-points has every residual; without `fit`, the curve passes "
                "through the points.",
                f"拟合曲线在 {site} {imt} = {level:g} 处的超越概率与设计点相差 {residual:+.0%}。"
                "残差见表 design-points；不设 fit 时曲线通过各设计点。",
            )
    if hazard.basic_intensity is not None:
        yield _intensity_table(hazard, sorted({50.0, 1.0, *(s.years for s in study.job.structure)}, reverse=True))


def summarise(result: StoredRun) -> list[str]:
    if "intensity" in result:
        table = result.read("intensity", slice(0, 1))
        spans = zip(table["years"][0, :, 0], table["probability"][0], strict=True)
        rows = [[f"{years:g}", *(f"{p:.4g}" for p in chances)] for years, chances in spans]
        return ["Probability of each intensity", *columns(["years", "VI", "VII", "VIII", "IX", "X+"], rows)]
    if "design-points" not in result or not result.study.job.hazard.fit:
        return []
    points = result.read("design-points", slice(0, _SHOWN_ROWS)).flat()
    rows = [
        [site, imt, f"{level:g}", f"{p:.3%} in {years:g} years", f"{fitted:.3%}", f"{residual:+.1%}"]
        for site, imt, level, p, years, fitted, residual, _, _ in zip(*points.values(), strict=True)
    ]
    return [
        f"Hazard fitted to design points, by {result.study.job.hazard.fit}",
        *columns(["site", "measure", "level", "given", "fitted", "residual"], rows),
        *rest_of("design-points", result.length("design-points") - len(rows)),
    ]
