"""The [synthetic] section, checked before anything is computed."""

from dataclasses import dataclass

from psha.core.errors import Problems
from psha.core.text import shown, suggestion
from psha.job.study import Study
from psha.motions.calibration import calibrate
from psha.motions.synthesis import Specification, check_length, specify
from psha.motions.target import Spectrum
from psha.stages.hazard.result import AvailableHazard
from psha.stages.spectra.artificial import given_envelope
from psha.stages.spectra.request import FILE, SpectrumRequest, spectrum_request
from psha.stages.stage import Earlier
from psha.stages.synthetic.schema import Synthetic


@dataclass(frozen=True)
class SyntheticPlan:
    section: Synthetic
    request: SpectrumRequest

    def specify(self, spectrum: Spectrum) -> Specification:
        section = self.section
        if section.calibrated:
            spectrum = calibrate(spectrum).spectrum(float(spectrum.periods_s[-1]))
        return specify(
            spectrum, section.periods_s, section.dt_s, section.control_periods, section.damping, section.tolerance
        )


def scenario_index(name: str, labels: list[str]) -> int:
    numbers = [str(number + 1) for number in range(len(labels))]
    if name not in labels + numbers:
        raise ValueError(f"there is no scenario {shown(name)}: {suggestion(name, labels)}, or its number")
    return (labels + numbers).index(name) % len(labels)


def prepare(study: Study, earlier: Earlier) -> SyntheticPlan:
    (section,), place, problems = study.sections(Synthetic), f"{study.label}: [synthetic]", Problems()
    with problems.at(place):
        plan = SyntheticPlan(section, spectrum_request(study, earlier[AvailableHazard], section, place))
        if plan.request.kind != FILE and section.ground is not None:
            raise ValueError(f'ground applies only to a spectrum from a file, not to "{plan.request.kind}": remove it')
        if plan.request.kind != FILE and section.damping != 0.05:
            raise ValueError(
                f'damping is {section.damping:g}, but the "{plan.request.kind}" spectrum is for 0.05: remove damping, '
                "or give a CSV file of the spectrum at that damping"
            )
        if plan.request.outline is not None:
            asked = plan.specify(plan.request.outline)
            if envelope := given_envelope(section):
                check_length(asked, envelope)
    problems.check()
    return plan
