"""What the report needs to know of [[urs]]."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from psha.stages.stage import StageInputs
from psha.stages.urs.schema import Urs

if TYPE_CHECKING:
    from psha.job.study import Study


@dataclass(frozen=True)
class UrsInputs(StageInputs):
    stage = "urs"

    named_sites: tuple[str, ...]
    # For each scheme that is drawn beside a spectrum of GB 50011: the design PGA in g, and Tg in s.
    code_spectra: tuple[tuple[float, float] | None, ...]

    @classmethod
    def of(cls, study: "Study") -> Self:
        sections = study.sections(Urs)
        codes = (section.gb50011 for section in sections)
        return cls(
            tuple(dict.fromkeys(name for section in sections for name in section.sites or ())),
            tuple((code.design_pga or 0, code.characteristic_period_s) if code else None for code in codes),
        )
