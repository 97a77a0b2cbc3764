"""Convert hazard curves to the structure's intensity measure."""

import math
from dataclasses import dataclass

from gmpe.measure import Measure
from psha.core.messages import _
from psha.core.text import listed
from psha.stages.hazard.result import CurveBlock
from psha.stages.urs.schema import CodeSpectrum
from risk.curves import Curves, between_periods
from risk.design_spectrum import sa_over_pga

PGA, INTENSITY = Measure("PGA"), Measure("INTENSITY")
# Periods further apart than this ratio do not define the spectrum between them.
_WIDEST_GAP = 5.0


def ratio_to_pga(measure: Measure, code: CodeSpectrum | None) -> float | None:
    """The ratio of the measure to PGA, if it is known."""
    if measure.kind == "SA" and code is not None:
        return float(sa_over_pga(measure.period_s, code.characteristic_period_s))
    return 1.0 if measure == PGA else None


@dataclass(frozen=True)
class HazardConversion:
    # One measure, which is scaled by `factor`; or two periods, which are interpolated.
    sources: tuple[Measure, ...]
    factor: float = 1.0
    # Where the structure's period lies between the two, from 0 to 1 in log period.
    weight: float = 0.0
    # The warnings for the user.
    notes: tuple[str, ...] = ()

    def curves(self, block: CurveBlock) -> Curves:
        found = [block.curves(measure) for measure in self.sources]
        return between_periods(found[0], found[1], self.weight) if len(found) == 2 else found[0].scaled(self.factor)


def conversion(measure: Measure, known: tuple[Measure, ...], code: CodeSpectrum | None) -> HazardConversion:
    """Use the measure's own curve; or interpolate between the nearest periods; or scale PGA by GB 50011."""
    if measure in known:
        return HazardConversion((measure,))
    periods = [each.period_s for each in known if each.kind == "SA"]
    shorter = max((period for period in periods if period < measure.period_s), default=0.0)
    longer = min((period for period in periods if period > measure.period_s), default=math.inf)
    if longer <= shorter * _WIDEST_GAP * (1 + 1e-9):
        note = _(
            "the hazard of {measure} is interpolated between {shorter:g} s and {longer:g} s.",
            measure=measure.name,
            shorter=shorter,
            longer=longer,
        )
        weight = math.log(measure.period_s / shorter) / math.log(longer / shorter)
        return HazardConversion((Measure("SA", shorter), Measure("SA", longer)), weight=weight, notes=(note,))

    source = next((each for each in (PGA, INTENSITY) if each in known), None)
    if source is None or measure.kind == "PGV":
        raise ValueError(
            f"there is no hazard for {measure.name}, only for {listed([each.name for each in known])}: "
            "add it to the hazard, or change imt"
        )
    factor = ratio_to_pga(measure, code)
    if factor is None:
        raise ValueError(
            f"there is no hazard for {measure.name}. To make it from {source.name} by the GB 50011 spectrum, "
            'add gb50011 = { tg_s = 0.40 } or gb50011 = { site_class = "II", group = 2 }, with the site\'s values'
        )
    notes = []
    if source == INTENSITY:
        notes.append(_("intensity is converted to PGA by the relation in Wang & Zhang (2018), without scatter."))
    if measure != PGA and code is not None:
        notes.append(
            _(
                "{measure} is taken as {factor:.3f} × PGA, by the GB 50011 spectrum with Tg = {tg_s:g} s.",
                measure=measure.name,
                factor=factor,
                tg_s=code.characteristic_period_s,
            )
        )
    return HazardConversion((source,), factor, notes=tuple(notes))
