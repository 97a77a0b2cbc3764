"""The [synthetic] section, checked before anything is computed."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from psha.core.errors import Problems
from psha.core.text import shown, suggestion
from psha.job.sections.synthetic import Synthetic
from psha.motions.calibration import calibrate
from psha.motions.envelope import Envelope
from psha.motions.synthesis import Specification, check_length, specify
from psha.motions.target import Spectrum
from psha.stages.spectrum_request import FILE, SpectrumRequest, spectrum_request

if TYPE_CHECKING:
    from psha.job.study import Study


@dataclass(frozen=True)
class Plan:
    section: Synthetic
    request: SpectrumRequest

    def specify(self, spectrum: Spectrum) -> Specification:
        section = self.section
        if section.calibrated:
            spectrum = calibrate(spectrum).spectrum(float(spectrum.periods_s[-1]))
        return specify(
            spectrum, section.periods_s, section.dt_s, section.control_periods, section.damping, section.tolerance
        )


def given_envelope(section: Synthetic | None) -> Envelope | None:
    if section and section.envelope:
        return Envelope(section.envelope.t1_s, section.envelope.t2_s, section.envelope.decay)
    return Envelope.lasting(section.duration_s) if section and section.duration_s else None


def scenario_index(name: str, labels: list[str]) -> int:
    numbers = [str(number + 1) for number in range(len(labels))]
    if name not in labels + numbers:
        raise ValueError(f"there is no scenario {shown(name)}: {suggestion(name, labels)}, or its number")
    return (labels + numbers).index(name) % len(labels)


def prepare(study: "Study") -> Plan:
    section, place, problems = study.job.synthetic, f"{study.label}: [synthetic]", Problems()
    assert section is not None
    with problems.at(place):
        plan = Plan(section, spectrum_request(study, section, place, ("surface", "uhs", "scenario")))
        if plan.request.kind != FILE and section.ground is not None:
            raise ValueError(
                f'ground says what a file\'s spectrum is, and "{plan.request.kind}" is not one: remove ground'
            )
        if plan.request.kind != FILE and section.damping != 0.05:
            raise ValueError(
                f'damping is {section.damping:g}, but the "{plan.request.kind}" spectrum is for 0.05: remove damping, '
                "or name a CSV file of the spectrum at that damping"
            )
        if plan.request.outline is not None:
            asked = plan.specify(plan.request.outline)
            if envelope := given_envelope(section):
                check_length(asked, envelope)
    problems.check()
    return plan
