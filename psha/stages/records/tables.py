"""The tables of the selected sets, and how they stand against GB 50011 clause 5.1.2."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from psha.core.tables import Notice, Table
from psha.core.text import listed
from psha.motions.histories import History, history_tables
from psha.motions.selection import ANY
from psha.stages.records.plan import Plan
from psha.stages.records.record_sets import RecordSet, compared_distance, screen_bounds
from psha.stages.target_spectra import ROCK_VS30, notice_start

# The usual reading of the clause's "agree in a statistical sense", and its least share of real records.
MEAN_TOLERANCE = 0.2
REAL_SHARE = 2 / 3


def _joined(name: str, parts: Sequence[dict[str, Any]], about: str, units: dict[str, str]) -> Table:
    flat = [Table("", part).flat() for part in parts]
    return Table(name, {key: np.concatenate([each[key] for each in flat]) for key in flat[0]}, about, units)


def _labels(chosen: RecordSet) -> dict[str, Any]:
    return {"site": chosen.site, "target": chosen.target, "scenario": chosen.wanted.label}


def _records(chosen: RecordSet) -> dict[str, Any]:
    def column(key: str) -> np.ndarray:
        return np.array([getattr(entry, key) for entry in chosen.entries])

    return {
        "site": chosen.site,
        "target": chosen.target,
        "file": column("file"),
        "scale": chosen.selection.scales,
        "misfit": chosen.selection.misfits,
        **{key: column(key) for key in ("magnitude", "distance_km", "vs30")},
        "scenario": chosen.wanted.label,
        **{key: column(key) for key in ("event", "station", "rsn")},
    }


def _target(chosen: RecordSet, screened: bool) -> dict[str, Any]:
    logs, blank = np.log(chosen.spectra_g), chosen.periods_s * np.nan
    bounds = screen_bounds(chosen.wanted, chosen.periods_s) if screened else None
    return _labels(chosen) | {
        "period_s": chosen.periods_s,
        "matched": chosen.matched,
        "value": chosen.wanted.spectrum.at(chosen.periods_s),
        "mean": chosen.spectra_g.mean(axis=0),
        "geometric_mean": np.exp(logs.mean(axis=0)),
        "target_sigma_ln": blank if chosen.wanted.anchor_s is None else chosen.on_periods(chosen.wanted.sigma_ln),
        "sigma_ln": logs.std(axis=0, ddof=1) if len(logs) > 1 else blank,
        "screen_low": np.exp(bounds[0]) if bounds else blank,
        "screen_high": np.exp(bounds[1]) if bounds else blank,
    }


def _set(chosen: RecordSet, distance: str) -> dict[str, Any]:
    earthquake, limits = chosen.wanted.earthquake, chosen.selection.limits
    compared, distance_km = compared_distance(chosen.wanted, distance)
    row = _labels(chosen) | {
        "count": np.array([len(chosen.entries)]),
        "qualified": chosen.selection.qualified,
        "magnitude": earthquake.moment_magnitude if earthquake else np.nan,
        "distance_km": distance_km,
        "library_distance": distance,
    }
    for key in ("magnitude", "distance_km", "vs30", "scale"):
        window = getattr(limits, key) or ANY
        row[f"{key}_min"], row[f"{key}_max"] = (float(end) if end not in ANY else np.nan for end in window)
    return row | {"compared_distance": compared}


def _mean_rule(chosen: RecordSet, main_periods_s: Sequence[float]) -> dict[str, Any]:
    """The set's arithmetic mean over the target: at each main period, or else at its lowest and highest."""
    ratios = chosen.spectra_g.mean(axis=0) / chosen.wanted.spectrum.at(chosen.periods_s)
    places = np.flatnonzero(np.isin(chosen.periods_s, main_periods_s))
    if not len(places):
        matched = np.flatnonzero(chosen.matched)
        places = np.unique(matched[[ratios[matched].argmin(), ratios[matched].argmax()]])
    return _labels(chosen) | {
        "rule": "mean spectrum",
        "period_s": chosen.periods_s[places],
        "value": ratios[places],
        "low": 1 - MEAN_TOLERANCE,
        "high": 1 + MEAN_TOLERANCE,
        "passed": np.abs(ratios[places] - 1) <= MEAN_TOLERANCE,
    }


def _share_rule(site: str, target: str, real: int, artificial: int) -> dict[str, Any]:
    share = real / (real + artificial)
    values = {"rule": "real records", "period_s": np.array([np.nan]), "value": share, "low": REAL_SHARE, "high": 1.0}
    return {"site": site, "target": target, "scenario": ""} | values | {"passed": share >= REAL_SHARE - 1e-9}


def _rules(plan: Plan, sets: Sequence[RecordSet], artificial: dict[tuple[str, str], int]) -> Iterator[Table | Notice]:
    parts = [_mean_rule(chosen, plan.main_periods_s) for chosen in sets]
    for part in parts:
        if not part["passed"].all():
            worst = np.nan_to_num(np.abs(part["value"] - 1), nan=np.inf).argmax()
            start = notice_start("records", part["site"], part["target"], part["scenario"])
            ratio, period = part["value"][worst], part["period_s"][worst]
            advice = "Use a larger library" if plan.main_periods_s else "Give the structure's main_periods_s"
            yield Notice(
                f"{start}: the set's mean spectrum is {ratio:.2f} of the target at {period:g} s, outside the 20% "
                f"by which GB 50011 clause 5.1.2 is usually read. {advice}, or narrow periods_s.",
                f"{start}：平均谱在 {period:g} s 处为目标谱的 {ratio:.2f} 倍，"
                "超出 GB 50011 第 5.1.2 条通常采用的 20%。",
            )
    for site, target in dict.fromkeys((chosen.site, chosen.target) for chosen in sets):
        real = sum(len(chosen.entries) for chosen in sets if (chosen.site, chosen.target) == (site, target))
        parts.append(_share_rule(site, target, real, made := artificial[site, target]))
        if not parts[-1]["passed"]:
            start = notice_start("records", site, target)
            yield Notice(
                f"{start}: {real} real records and {made} artificial ones are under two thirds real, which GB 50011 "
                f"clause 5.1.2 asks of one set. Use at most {real // 2} artificial ones with them.",
                f"{start}：{real} 条实际记录与 {made} 条人工时程合用时，实际记录少于 GB 50011 第 5.1.2 条要求的 2/3；"
                f"人工时程至多取 {real // 2} 条。",
            )
    yield _joined("records-check", parts, "The sets against GB 50011 clause 5.1.2", {"period_s": "s"})


def _histories(plan: Plan, sets: Sequence[RecordSet]) -> Iterator[Table | Notice]:
    histories, missing = [], []
    cautions: dict[str, str] = {}
    for chosen in sets:
        for entry, scale in zip(chosen.entries, chosen.selection.scales.tolist(), strict=True):
            records = entry.load()
            missing += [f"RSN{entry.rsn}" if entry.rsn else entry.file] * (not records)
            for record in records:
                note = f"{record.name} scaled by {scale:.6g}" + "; the station's Vs30 is not known" * int(
                    np.isnan(entry.vs30)
                )
                ground = "surface" if entry.vs30 < ROCK_VS30 else chosen.ground
                histories.append(History(record.scaled(scale), chosen.site, chosen.target, ground, note))  # type: ignore[arg-type]
                cautions |= {record.name: record.caution} if record.caution else {}
    for name, caution in cautions.items():
        yield Notice(f"[records] {name}: {caution}.")
    if missing := list(dict.fromkeys(missing)):
        yield Notice(
            f"[records]: the files of {len(missing)} selected recordings are not beside the flatfile, so they have no "
            f"histories here: {listed(missing, 30)}. Download them from PEER into its folder, and run the job again.",
            f"[records]：{len(missing)} 组入选记录的文件不在 flatfile 所在文件夹中，无法输出时程："
            f"{listed(missing, 30)}。请从 PEER 下载后重新计算。",
        )
    if plan.feeds_soil and (soft := {each.record.name for each in histories if each.ground == "surface"}):
        yield Notice(
            f"[records]: {len(soft)} selected records are from stations with Vs30 under {ROCK_VS30:g} m/s, so they "
            "are surface motions, and are not sent through the soil. Raise vs30_min to select rock records alone.",
            f"[records]：{len(soft)} 条入选记录的台站 Vs30 低于 {ROCK_VS30:g} m/s，"
            "属于地表运动，不作为土层反应的输入。",
        )
    yield from history_tables("record", histories)


def tables(plan: Plan, sets: Sequence[RecordSet], artificial: dict[tuple[str, str], int]) -> Iterator[Table | Notice]:
    """`artificial` is how many artificial histories the job makes, by site and target."""
    about = "Selected records. misfit is the root mean square of ln(scaled spectrum / target); magnitude is Mw"
    yield _joined("records", [_records(chosen) for chosen in sets], about, {"distance_km": "km", "vs30": "m/s"})
    about = "Each set's earthquake (Mw) and the limits on its records"
    yield _joined(
        "records-sets", [_set(chosen, plan.library.distance) for chosen in sets], about, {"distance_km": "km"}
    )
    units = {"period_s": "s"} | dict.fromkeys(("value", "mean", "geometric_mean", "screen_low", "screen_high"), "g")
    targets = [_target(chosen, plan.section.screen) for chosen in sets]
    yield _joined("records-target", targets, "The spectrum that each set follows, and the set's own", units)
    spectra = [
        _labels(chosen)
        | {"file": np.array([[entry.file] for entry in chosen.entries]), "period_s": chosen.periods_s}
        | {"value": chosen.spectra_g}
        for chosen in sets
    ]
    yield _joined("records-spectra", spectra, "The scaled records' spectra, 5% damped", {"period_s": "s", "value": "g"})
    yield from _rules(plan, sets, artificial)
    yield from _histories(plan, sets)
