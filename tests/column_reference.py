"""Writes docs/tables.md from the declarations of the tables. Run: make generated"""

from psha.registry import STAGES
from tests.jobs import ROOT

PAGE = ROOT / "docs" / "tables.md"
_START = """# Tables and their columns

`psha export site.h5` lists the tables of a result, and `psha export site.h5 TABLE` prints one.
An empty value is one that cannot be computed. A column marked † is in the table for some jobs only.

<!-- Written by `make generated` from the tables.py of each stage. -->
"""


def page_text():
    lines = [_START]
    for stage in STAGES:
        lines.append(f"## {stage.name}\n")
        for table in stage.member("tables", "TABLES", ()):
            lines += [
                f"### `{table.name}`\n",
                f"{table.description}.\n",
                "| Column | Unit | Meaning |",
                "| --- | --- | --- |",
            ]
            lines += [
                f"| `{each.name}`{' †' if each.optional else ''} | {each.unit} | {each.meaning} |"
                for each in table.columns
            ]
            lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page_text(), encoding="utf-8")
