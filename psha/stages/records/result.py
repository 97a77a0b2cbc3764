"""The selected records, as later stages use them."""

from collections.abc import Sequence
from dataclasses import dataclass

from psha.motions.histories import History
from psha.motions.record import Record


@dataclass(frozen=True)
class SelectedRecords:
    histories: Sequence[History]

    def rock_records(self, site: str, target: str) -> list[Record]:
        """The scaled rock records of a site and target. A set that names neither is used for all of them."""
        return [
            each.record
            for each in self.histories
            if each.site in (site, "") and each.target in (target, "") and each.ground == "rock"
        ]
