"""The coefficient tables that ship with the package. Their origins are in coefficients/README.md."""

import csv
from pathlib import Path


def read_rows(name: str) -> list[dict[str, str]]:
    with (Path(__file__).with_name("coefficients") / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def numbers(row: dict[str, str], *skipped: str) -> dict[str, float]:
    """A row's numbers. An empty cell is a bound that does not apply."""
    return {key: float(text or "inf") for key, text in row.items() if key not in skipped}
