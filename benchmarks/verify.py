"""Writes the table of benchmarks into docs/verification.md. Run: python -m benchmarks.verify"""

import re
import sys

from tests.verification import REFERENCE, ROOT, all_checks


def main() -> None:
    if not REFERENCE.is_dir():
        sys.exit(f"{REFERENCE} does not hold the reference data: set PSHA_REFERENCE to its folder")
    rows = ["| Area | Case | Reference | Worst miss | Limit | In a clone |", "| --- | --- | --- | --- | --- | --- |"]
    failed = False
    for area, check in all_checks():
        miss = check.worst_miss()
        unit = check.unit if check.unit in ("%", "") else f" {check.unit}"
        verdict = "" if miss <= check.limit else " **over**"
        failed |= bool(verdict)
        cells = [area, check.case, check.reference, f"{miss:.2g}{unit}{verdict}", f"{check.limit:g}{unit}", check.clone]
        rows.append(f"| {' | '.join(cells)} |")
        print(rows[-1], flush=True)
    page = ROOT / "docs" / "verification.md"
    text = re.sub(
        r"\| Area \|.*\n(\|.*\n)*", lambda _: "\n".join(rows) + "\n", page.read_text(encoding="utf-8"), count=1
    )
    page.write_text(text, encoding="utf-8")
    sys.exit(failed)


if __name__ == "__main__":
    main()
