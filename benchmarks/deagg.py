"""What deaggregation adds to a run's time, and how far each scenario lies from the target and the spectrum."""

import tempfile
from pathlib import Path

import psha
from benchmarks.timing import simulate_in_turn
from deagg.requests import WHOLE
from tests.jobs import CASES

TARGET = "2% in 50 years"
ANCHORS = ("PGA", "SA(1.0)")


def with_deaggregation(case: str, folder: str) -> Path:
    job = Path(folder) / f"{case}.toml"
    job.write_text((CASES / job.name).read_text(encoding="utf-8") + "\n[deagg]\n", encoding="utf-8")
    return job


def times(folder: str) -> None:
    print("| Job | Hazard, s | With [deagg], s | Ratio | Peak memory, MB |\n| --- | --- | --- | --- | --- |")
    for case in ("six-zones-spectrum", "six-zones-sadigh", "six-zones-pga"):
        plain, full = simulate_in_turn(CASES / f"{case}.toml", with_deaggregation(case, folder))
        ratio = full.seconds / plain.seconds
        print(f"| {case} | {plain.seconds:.2f} | {full.seconds:.2f} | {ratio:.1f} | {full.megabytes:.0f} |")


def scenarios(folder: str) -> None:
    """The table in docs/deaggregation.md."""
    result = psha.simulate(with_deaggregation("six-zones-spectrum", folder), report=False)
    every = psha.deaggregate(result, imt=ANCHORS, target=TARGET)["scenarios"]
    stored = result["scenarios"].query("target == @TARGET and recommended")
    print("| Anchor | Rule | Ms | R, km | ε | Miss at target | Over the UHS | Misfit |\n" + "| --- " * 8 + "|")
    for table in (every[every.source == WHOLE], stored):
        for row in table.itertuples():
            rule = f"{'≥' if row.variant == 'exceedance' else '≈'} {row.rule}{' (tied)' * row.tied}"
            if table is stored:
                rule = f"**{rule}**{f', source {row.source}' * (row.source != WHOLE)}"
            print(
                f"| {row.imt} | {rule} | {row.magnitude:.2f} | {row.distance_km:.1f} | {row.epsilon:.2f} "
                f"| {round(100 * row.miss):+d}% | {row.min_ratio:.2f}–{row.max_ratio:.2f} | {row.misfit:.2f} |"
            )
    print(result["scenario-sets"].to_string(index=False))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        times(scratch)
        scenarios(scratch)
