"""The surface spectra, as later stages use them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np


@dataclass(frozen=True)
class SurfaceSpectra:
    # The periods and the values in g, by site and target. Either is empty where it does not apply.
    spectra: Mapping[tuple[str, str], tuple[np.ndarray, np.ndarray]]
    # False if the input was the user's own motions or spectrum, which have no hazard level.
    has_targets: bool

    def at(self, site: str, target: str) -> tuple[np.ndarray, np.ndarray]:
        """The periods and the spectrum, or two empty arrays. One with no site or target is used for all."""
        keys = product((site, ""), (target, ""))
        return next((self.spectra[key] for key in keys if key in self.spectra), (np.empty(0), np.empty(0)))
