"""The tables that ship with the package."""

import csv
from pathlib import Path


def read_rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((Path(__file__).with_name("data") / name).read_text(encoding="utf-8").splitlines()))
