"""The tables of uniform risk spectra, a block of sites at a time."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from gmpe.measure import Measure
from psha.core.tables import Notice, Table
from psha.stages.shortfalls import Affected, Shortfalls
from psha.stages.stored_curves import Block, blocks
from psha.stages.stored_run import StoredRun
from psha.stages.urs.plan import Request
from risk.integral import exceedance_probability
from risk.targeted import HAZARD_RATES, IntegralSolution, Scheme, UniformHazard, by_formula, by_integral, uniform_hazard

METHODS = ("integral", "analytic")
LEVELS = tuple(HAZARD_RATES)
# Users are told where the two methods differ by more than this ratio.
_NOTABLE_RATIO = 1.25


@dataclass
class _Gaps:
    """Why values of one scheme are missing or doubtful."""

    short: Shortfalls = field(default_factory=Shortfalls)
    unreached: Affected = field(default_factory=Affected)
    unlike: Affected = field(default_factory=Affected)

    def add(self, solution: IntegralSolution, present: np.ndarray, sites: np.ndarray, imt: str) -> None:
        self.short.add(solution.extrapolation, sites, imt)
        self.unreached.add(present & np.isnan(solution.median) & ~solution.extrapolation.too_short, sites, imt)

    def notices(self, subject: str, risk: str) -> Iterator[Notice]:
        yield from self.short.notices(subject, "the risk integral", "风险积分")
        yield from self.unlike.notice(
            f"{subject}: a power law fits the hazard at {{where}} badly, so the analytic method is more than "
            f"{_NOTABLE_RATIO - 1:.0%} from the risk integral. Use the integral.",
            f"{subject}：{{where}} 的危险性与幂函数相差较大，近似解析法与风险积分法相差超过 "
            f"{_NOTABLE_RATIO - 1:.0%}，请采用风险积分法。",
        )
        yield from self.unreached.notice(
            f"{subject}: no capacity gives a collapse risk of {risk} at {{where}}, so it is left empty. The "
            "hazard curve there does not span that rate: the hazard at this site is too low, or the curve is too "
            "short. For a catalogue, increase [hazard] years.",
            f"{subject}：{{where}} 的危险性曲线未覆盖目标倒塌风险（{risk}），结果留空；场地危险性过低或曲线过短。",
        )


def _solve(block: Block, schemes: Sequence[Scheme], measure: Measure) -> tuple[UniformHazard, list[IntegralSolution]]:
    curves = block.curves(measure)
    hazard = uniform_hazard(curves)
    return hazard, [by_integral(curves, hazard, scheme) for scheme in schemes]


def _is_present(block: Block, measure: Measure) -> np.ndarray:
    return ~np.isnan(block.table["annual_rate"][:, block.measures.index(measure), 0])


def _labels(block: Block, measures: Sequence[Measure], axes: int) -> tuple[dict, dict]:
    """The columns of the first axis, sites, and of the last, measures."""
    first = {key: block.column(key).reshape(-1, *[1] * (axes - 1)) for key in ("site", "lon", "lat")}
    last = {
        "imt": np.array([measure.name for measure in measures]),
        "period_s": np.array([measure.period_s if measure.is_acceleration else np.nan for measure in measures]),
        "unit": np.array([measure.unit for measure in measures]),
    }
    return first, last


def _motions(medians: np.ndarray, schemes: Sequence[Scheme], hazard_mce: np.ndarray) -> dict[str, np.ndarray]:
    """What follows from median capacities of shape (site, scheme, method, measure)."""
    motions = {
        level: medians * np.array([scheme.over_median(level) for scheme in schemes])[:, None, None] for level in LEVELS
    }
    return {
        "median_capacity": medians,
        **motions,
        "risk_coefficient": motions["mce"] / hazard_mce[:, None, None],
        "k1": np.array([scheme.k1 for scheme in schemes])[:, None, None],
        "k2": np.array([scheme.k2 for scheme in schemes])[:, None, None],
    }


def spectra(
    result: StoredRun, requests: Sequence[Request], rows: Sequence[int] | None = None
) -> Iterator[Table | Notice]:
    """The tables urs, urs-comparison and urs-power-law, for every site or those at `rows`."""
    schemes = [request.scheme for request in requests]
    names = np.array([request.name for request in requests])[:, None, None]
    gaps, no_fit, no_comparison = [_Gaps() for _ in requests], Affected(), Affected()
    for block in blocks(result, rows):
        measures, sites = [m for m in block.measures if m.is_logarithmic], block.column("site")
        with ThreadPoolExecutor(result.workers) as pool:
            solved = list(pool.map(partial(_solve, block, schemes), measures))

        medians, errors = np.empty((2, len(sites), len(schemes), len(METHODS), len(measures)))
        rates = np.empty((len(sites), len(schemes), len(LEVELS), len(measures)))
        for column, (measure, (hazard, solutions)) in enumerate(zip(measures, solved, strict=True)):
            present = _is_present(block, measure)
            no_fit.add(present & np.isnan(hazard.k), sites, measure.name)
            for row, (scheme, solution) in enumerate(zip(schemes, solutions, strict=True)):
                gaps[row].add(solution, present, sites, measure.name)
                for method, found in enumerate((solution, by_formula(hazard, scheme))):
                    medians[:, row, method, column] = found.median
                    errors[:, row, method, column] = found.relative_error
                least, most = (pick(medians[:, row, :, column], axis=1) for pick in (np.min, np.max))
                gaps[row].unlike.add(most > _NOTABLE_RATIO * least, sites, measure.name)
                rates[:, row, :, column] = np.transpose([solution.hazard_design_rates[level] for level in LEVELS])
            lacking = np.isnan(rates[..., column]).any(axis=2) & ~np.isnan(medians[:, :, 0, column])
            no_comparison.add(lacking.sum(axis=1) > 0, sites, measure.name)

        uniform = np.array([[hazard.motions[level] for level in LEVELS] for hazard, _ in solved]).T
        motions = _motions(medians, schemes, uniform[:, LEVELS.index("mce")])
        first, last = _labels(block, measures, 4)
        method_names = np.array(METHODS)[:, None]
        yield Table(
            "urs",
            {**first, "scheme": names, "method": method_names, **last, **motions, "relative_std_error": errors},
            "Uniform risk spectra: very rare, maximum considered and design motions",
            {"period_s": "s"},
        )
        targeted = np.stack([motions[level][:, :, 0] for level in LEVELS], axis=2)
        comparison = {
            "uhs": uniform[:, None],
            "urs": targeted,
            "uhs_collapse_rate": rates,
            "uhs_collapse_probability": exceedance_probability(rates, 50),
        }
        yield Table(
            "urs-comparison",
            {**first, "scheme": names, "earthquake": np.array(LEVELS)[:, None], **last, **comparison},
            "Uniform risk against uniform hazard, and the collapse risk in 50 years of designing to the latter",
            {"period_s": "s", "uhs_collapse_rate": "1/year"},
        )
        first, last = _labels(block, measures, 2)
        law = {key: np.transpose([getattr(hazard, key) for hazard, _ in solved]) for key in ("k", "k0")}
        yield Table("urs-power-law", {**first, **last, **law}, "The analytic method's hazard, H = k0·x^(−k)")

    for request, found_gaps in zip(requests, gaps, strict=True):
        yield from found_gaps.notices(f"urs {request.name!r}", request.risk)
    yield from no_fit.notice(
        "The hazard curve at {where} does not span 10% and 2% in 50 years, so what rests on those motions is left "
        "empty: the analytic method, and without the 2% motion the risk coefficient.",
        "{where} 的危险性曲线未覆盖 50 年超越概率 10% 和 2%，近似解析法的结果留空；缺少 2% 地震动时风险系数也留空。",
    )
    yield from no_comparison.notice(
        "The hazard curve at {where} is too short to give the collapse risk of designing to every uniform hazard "
        "spectrum, so part of urs-comparison is left empty.",
        "{where} 的危险性曲线过短，无法给出按各一致危险谱设计的倒塌风险，urs-comparison 部分留空。",
    )


def sweep(result: StoredRun, request: Request) -> Iterator[Table | Notice]:
    """The table urs-sweep: the risk integral again at each of a scheme's other values of β."""
    betas = sorted(set(request.section.betas))
    schemes = [replace(request.scheme, beta=beta) for beta in betas]
    missing = Affected()
    for block in blocks(result, request.sites if betas else []):
        measures, sites = [m for m in block.measures if m.is_logarithmic], block.column("site")
        solved = [_solve(block, schemes, measure) for measure in measures]
        medians = np.array([[solution.median for solution in solutions] for _, solutions in solved]).T
        for column, measure in enumerate(measures):
            lacking = np.isnan(medians[:, :, column])
            missing.add(lacking.any(axis=1) & ~lacking.all(axis=1), sites, measure.name)
        first, last = _labels(block, measures, 4)
        hazard_mce = np.transpose([hazard.motions["mce"] for hazard, _ in solved])
        table = {
            "site": first["site"],
            "scheme": np.array(request.name),
            "beta": np.array(betas)[:, None, None],
            **last,
            **_motions(medians[:, :, None], schemes, hazard_mce),
        }
        about = "Uniform risk spectra by the risk integral, for other values of β"
        yield Table("urs-sweep", table, about, {"period_s": "s"}).flattened()
    yield from missing.notice(
        f"urs {request.name!r}: the hazard curve at {{where}} is too short for some β, so the sweep has gaps.",
        f"urs {request.name!r}：{{where}} 的危险性曲线对部分 β 过短，参数分析中相应结果留空。",
    )


def conditional(result: StoredRun, request: Request) -> Iterator[Table | Notice]:
    """The conditional spectra at the risk-targeted maximum considered motion."""
    if not (request.anchors and request.sites):
        return
    from psha.stages.deagg import conditional_spectrum

    for table in spectra(result, [request], request.sites):
        if not isinstance(table, Table) or table.name != "urs":
            continue
        imts = list(table["imt"][0, 0, 0])
        for site, motions in zip(table["site"][:, 0, 0, 0], table["mce"][:, 0, 0], strict=True):
            for anchor in request.anchors:
                if np.isnan(level := float(motions[imts.index(anchor.name)])):
                    continue
                periods_s, mean_g, sigma_ln = conditional_spectrum(result, str(site), anchor.name, level, "occurrence")
                if np.isnan(mean_g).all():
                    yield Notice(
                        f"urs {request.name!r}: no earthquake gives {anchor.name} = {level:.3g} g at {site}, so it has "
                        "no conditional spectrum.",
                        f"urs {request.name!r}：{site} 处没有地震能给出 {anchor.name} = {level:.3g} g，无条件谱。",
                    )
                    continue
                values = {"site": site, "scheme": request.name, "imt": anchor.name, "level": level}
                values |= {"period_s": periods_s, "mean": mean_g, "sigma_ln": sigma_ln}
                about = "The conditional spectrum, given that imt is at its risk-targeted maximum considered motion"
                units = {"level": "g", "mean": "g", "period_s": "s"}
                yield Table("urs-conditional", values, about, units).flattened()
