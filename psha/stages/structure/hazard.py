"""Convert hazard curves to the structure's intensity measure."""

import math
from dataclasses import dataclass

from gmpe.measure import Measure
from psha.core.tables import Notice
from psha.core.text import listed
from psha.job.sections.urs import CodeSpectrum
from psha.stages.stored_curves import Block
from risk.curves import Curves, between_periods
from risk.design_spectrum import characteristic_period, sa_over_pga

PGA, INTENSITY = Measure("PGA"), Measure("INTENSITY")
# Periods further apart than this ratio say too little of the spectrum between them.
_WIDEST_GAP = 5.0


def tg_of(code: CodeSpectrum) -> float:
    return code.tg_s or characteristic_period(code.site_class or "", code.group or 0)


def over_pga(measure: Measure, code: CodeSpectrum | None) -> float | None:
    """The measure over PGA, if that is known."""
    if measure.kind == "SA" and code is not None:
        return float(sa_over_pga(measure.period_s, tg_of(code)))
    return 1.0 if measure == PGA else None


@dataclass(frozen=True)
class Conversion:
    # One measure, which is scaled by `factor`; or two periods, which are interpolated.
    sources: tuple[Measure, ...]
    factor: float = 1.0
    # Where the structure's period lies between the two, from 0 to 1 in log period.
    weight: float = 0.0
    # What the user is told, in English and Chinese.
    notes: tuple[tuple[str, str], ...] = ()

    def curves(self, block: Block) -> Curves:
        found = [block.curves(measure) for measure in self.sources]
        return between_periods(found[0], found[1], self.weight) if len(found) == 2 else found[0].scaled(self.factor)

    def notices(self, subject: str) -> list[Notice]:
        return [Notice(f"{subject}: {english}", f"{subject}：{chinese}") for english, chinese in self.notes]


def conversion(measure: Measure, known: tuple[Measure, ...], code: CodeSpectrum | None) -> Conversion:
    """The measure's own curve; else one between the nearest periods; else PGA's, by the GB 50011 spectrum."""
    if measure in known:
        return Conversion((measure,))
    periods = [each.period_s for each in known if each.kind == "SA"]
    shorter = max((period for period in periods if period < measure.period_s), default=0.0)
    longer = min((period for period in periods if period > measure.period_s), default=math.inf)
    if longer <= shorter * _WIDEST_GAP * (1 + 1e-9):
        note = (
            f"the hazard of {measure.name} is interpolated between {shorter:g} s and {longer:g} s.",
            f"{measure.name} 的危险性由 {shorter:g} s 与 {longer:g} s 插值得到。",
        )
        weight = math.log(measure.period_s / shorter) / math.log(longer / shorter)
        return Conversion((Measure("SA", shorter), Measure("SA", longer)), weight=weight, notes=(note,))

    source = next((each for each in (PGA, INTENSITY) if each in known), None)
    if source is None or measure.kind == "PGV":
        raise ValueError(
            f"there is no hazard for {measure.name}, only for {listed([each.name for each in known])}: "
            "add it to the hazard, or change imt"
        )
    factor = over_pga(measure, code)
    if factor is None:
        raise ValueError(
            f"there is no hazard for {measure.name}. To make it from {source.name} by the GB 50011 spectrum, "
            'add gb50011 = { tg_s = 0.40 } or gb50011 = { site_class = "II", group = 2 }, with the site\'s values'
        )
    notes = []
    if source == INTENSITY:
        notes.append(
            (
                "intensity is turned into PGA by the relation in Wang & Zhang (2018), without scatter.",
                "烈度按王树和、张举兵 (2018) 的关系式换算为 PGA，未计离散性。",
            )
        )
    if measure != PGA and code is not None:
        notes.append(
            (
                f"{measure.name} is taken as {factor:.3f} × PGA, by the GB 50011 spectrum with Tg = {tg_of(code):g} s.",
                f"按 GB 50011 设计反应谱（Tg = {tg_of(code):g} s），取 {measure.name} = {factor:.3f} × PGA。",
            )
        )
    return Conversion((source,), factor, notes=tuple(notes))
