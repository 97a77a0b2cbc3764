"""The sites, targets and measures that a stage works on."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from psha.core.text import suggestion
from psha.hazard.inputs import USUAL_RATE, Target
from psha.job.quantities import USUAL_TARGET, parse_target

if TYPE_CHECKING:
    from psha.job.study import Study

# Up to this many sites are shown and analysed one by one. Of more, only those that the job names are.
FEW_SITES = 4
# What the tables call a site that nothing names.
UNNAMED_SITE = "site"


def chosen_sites(wanted: Sequence[str] | None, names: np.ndarray) -> list[int]:
    """The ascending indices of the sites that a `sites` key names. With no key, all if they are few."""
    if wanted is None:
        return list(range(len(names))) if len(names) <= FEW_SITES else []
    known = {str(name): index for index, name in enumerate(names)}
    if unknown := [name for name in wanted if name not in known]:
        raise ValueError("\n".join(f"there is no site {name!r}: {suggestion(name, known)}" for name in unknown))
    return sorted({known[name] for name in wanted})


def targets_of(study: "Study", texts: Sequence[str] | None) -> list[Target]:
    """The job's targets, or those named. If the job has the same rate in other words, its words are used."""
    if texts is None:
        return list(study.settings.targets)
    targets = []
    for text in texts:
        rate = parse_target(text)
        same = (each for each in study.settings.targets if math.isclose(each.annual_rate, rate, rel_tol=1e-9))
        targets.append(next(same, Target(text, rate)))
    return list(dict.fromkeys(targets))


def usual_target(targets: Sequence[Target]) -> str:
    """The target nearest to 2% in 50 years, or that level itself if there is no target."""
    closest = min(targets, key=lambda each: abs(math.log(each.annual_rate / USUAL_RATE)), default=None)
    return closest.text if closest else USUAL_TARGET
