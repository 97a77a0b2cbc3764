"""Artificial histories against their target, and the calibrated design spectrum."""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np

from psha.core.table_set import stored_rows
from psha.core.tables import rows, where
from psha.motions.calibration import DesignSpectrum
from psha.motions.envelope import Envelope
from psha.motions.histories import stored_histories
from psha.motions.measures import velocity_and_displacement
from psha.report import drawing, wording
from psha.report.parts import Block, Caution, Chart, Heading, Listing, Paragraph, Say, Section
from psha.report.wording import percent
from psha.stages.stored_run import StoredRun

_MAX_SETS = 4
_MAX_ROWS = 40


def _labels(made: SimpleNamespace) -> dict[str, str]:
    return {"site": made.site, "target": made.target}


def _title(made: SimpleNamespace, say: Say) -> str:
    ground = say("rock", "基岩") if made.ground == "rock" else say("surface", "地表")
    return say.case(made.site, made.target, ground)


def _design_table(fits: list[SimpleNamespace], say: Say) -> Listing:
    cells = [
        [f"{_title(each, say)} ({each.spectrum})", wording.motion(each.amax_g), f"{each.beta_max:.2f}", each.alpha_max]
        + [f"{value:.2f}" for value in (each.t1_s, each.tg_s, each.gamma)]
        + [f"{each.lowest_ratio:.2f} ({each.lowest_at_s:.2f} s)"]
        for each in fits[:_MAX_ROWS]
    ]
    header = [
        say("Spectrum", "反应谱"),
        "Amax",
        "βmax",
        "αmax",
        "T1 (s)",
        "Tg (s)",
        "γ",
        say("Lowest ratio", "最小比值"),
    ]
    caption = say(
        "The calibrated design spectrum. The last column is its lowest ratio to the spectrum that it is fitted to.",
        "标定的设计反应谱参数。末列为标定谱与被拟合谱之比的最小值。",
    )
    return Listing(caption, header, cells)


def headline(result: StoredRun, say: Say) -> list[Block]:
    fits = stored_rows(result, "design-parameters")
    return [_design_table(fits, say)] if 0 < len(fits) <= _MAX_SETS else []


def _design(result: StoredRun, say: Say) -> Iterator[Block]:
    if not (fits := stored_rows(result, "design-parameters")):
        return
    figure, (axes,) = drawing.canvas()
    for index, each in enumerate(fits[: len(drawing.COLOURS)]):
        table, colour = where(result.read("design-spectrum"), **_labels(each)).flat(), drawing.COLOURS[index]
        periods = np.union1d(np.geomspace(0.04, table["period_s"][-1], 150), table["period_s"])
        design = DesignSpectrum(each.amax_g, each.beta_max, each.t1_s, each.tg_s, each.gamma)
        axes.plot(
            drawing.plot_periods(periods),
            design.at(periods),
            color=colour,
            label=wording.shorten(_title(each, say), 48),
        )
        axes.plot(drawing.plot_periods(table["period_s"]), table["site_spectrum"], "--", color=colour, linewidth=0.9)
    drawing.spectrum_axes(axes, say)
    drawing.legend(axes, below=True)
    yield Heading(say("Calibrated design spectrum", "设计反应谱的标定"))
    yield Paragraph(
        say(
            "The shape is Amax to 0.04 s, rises in a line to βmax·Amax at T1, is flat to Tg, and then falls as "
            "(Tg/T)^γ. Amax is the peak acceleration. The rest is a least-squares fit, so it lies below the site's "
            "spectrum in places: it is a starting point for the engineer, not an envelope.",
            "标定谱在 0.04 s 以内为 Amax，线性上升至 T1 处的 βmax·Amax，平台延至 Tg，其后按 (Tg/T)^γ 下降。Amax "
            "取峰值加速度，其余参数由最小二乘拟合，部分周期低于场地反应谱，并非包络，须经工程判断后采用。",
        )
    )
    yield _design_table(fits, say)
    caption = say("Calibrated spectra (solid) and the site's (dashed).", "标定谱（实线）与场地反应谱（虚线）。")
    yield Chart("design-spectrum", caption, figure)


def _spectra(result: StoredRun, made: SimpleNamespace, number: int, say: Say) -> Chart:
    target = where(result.read("synthetic-target"), **_labels(made)).flat()
    periods = drawing.plot_periods(target["period_s"])
    spectra = where(result.read("synthetic-spectra"), **_labels(made))["value"].reshape(-1, len(periods))
    figure, (axes, miss) = drawing.canvas(1, 2, height=3.0)
    for index, values in enumerate(spectra):
        style = {"color": drawing.COLOURS[0], "linewidth": 0.5, "alpha": 0.6}
        axes.plot(periods, values, label=say("Histories", "人工时程") * (index == 0), **style)
        miss.plot(periods, 100 * (values / target["value"] - 1), ".", markersize=2, rasterized=True, **style)
    axes.plot(periods, target["value"], color=drawing.INK, linewidth=1.2, label=say("Target", "目标谱"))
    drawing.spectrum_axes(axes, say, with_gal=False)
    drawing.legend(axes)
    for side in (-1, 1):
        miss.axhline(100 * side * made.tolerance, color=drawing.COLOURS[1], linestyle="--", linewidth=1)
    drawing.period_axis(miss, say)
    miss.set_ylabel(say("Miss (%)", "相对误差 (%)"))
    damping = f"{100 * made.damping:g}%"
    caption = say(
        f"{_title(made, say)}: {len(spectra)} histories at {len(periods)} control points, {damping} damped.",
        f"{_title(made, say)}：{len(spectra)} 条时程在 {len(periods)} 个控制点上的反应谱（阻尼比 {damping}）。",
    )
    return Chart(f"synthetic-spectra-{number}", caption, figure)


def _traces(result: StoredRun, made: SimpleNamespace, say: Say) -> Chart:
    name, history = next(stored_histories(result, "synthetic", made.site, made.target))
    record = history.record
    traces = (record.acceleration_g, *velocity_and_displacement(record.acceleration_g, record.dt_s))
    labels = (say("Accel. (g)", "加速度 (g)"), say("Vel. (cm/s)", "速度 (cm/s)"), say("Disp. (cm)", "位移 (cm)"))
    figure, panels = drawing.canvas(3, 1, height=1.2, sharex=True)
    for axes, values, label in zip(panels, traces, labels, strict=True):
        axes.plot(record.time_s, values, color=drawing.COLOURS[0], linewidth=0.5)
        axes.set(ylabel=label, xlim=(0, record.time_s[-1]))
    time = np.linspace(0, record.time_s[-1], 200)
    envelope = Envelope(made.t1_s, made.t2_s, made.decay).at(time) * record.pga_g
    panels[0].plot(time, envelope, "--", color=drawing.INK, linewidth=0.7)
    panels[-1].set_xlabel(say("Time (s)", "时间 (s)"))
    caption = say(
        f"The history {name} and its envelope, integrated as it stands.",
        f"时程 {name} 及其包络，速度和位移由直接积分得到。",
    )
    return Chart("synthetic-history", caption, figure)


def _envelopes(sets: list[SimpleNamespace], say: Say) -> Listing:
    cells = [
        [
            _title(each, say),
            each.spectrum + say(", calibrated", "，标定谱") * each.calibrated,
            wording.earthquake(each.magnitude, each.distance_km),
            *(each.duration_s, each.t1_s, each.t2_s, each.decay),
            f"{each.npts} × {each.dt_s:g} s",
        ]
        for each in sets[:_MAX_ROWS]
    ]
    header = [
        say("Set", "时程组"),
        say("Spectrum", "目标谱"),
        say("Earthquake", "地震"),
        "D5–95 (s)",
        "t1 (s)",
        "t2 (s)",
    ]
    caption = say(
        "Envelopes: (t/t1)², then 1 until t2, then exp(−c·(t − t2)). An earthquake sets the significant duration by "
        "Afshari & Stewart (2016), whose data are mostly from outside mainland China.",
        "强度包络：(t/t1)²，平稳段至 t2，其后为 exp(−c·(t − t2))。由地震确定显著持时时采用 Afshari 和 "
        "Stewart（2016）的模型，其数据主要来自中国大陆以外。",
    )
    return Listing(caption, [*header, "c (1/s)", say("Samples", "点数")], cells)


def _checks(members: list[SimpleNamespace], say: Say) -> Listing:
    cells = [
        [
            each.history,
            each.pga_g,
            each.pgv_cm_s,
            each.pgd_cm,
            each.d5_95_s,
            percent(each.miss),
            f"{each.correlation:.2f}",
            percent(each.end_displacement),
            say("passed", "通过") if each.passed else say("FAILED", "未通过"),
        ]
        for each in sorted(members, key=lambda each: each.passed)[:_MAX_ROWS]
    ]
    header = [say("History", "时程"), "PGA (g)", "PGV (cm/s)", "PGD (cm)", "D5–95 (s)", say("Miss", "最大误差")]
    header += [say("Correlation", "相关系数"), say("End / peak disp.", "残余位移比"), say("Result", "结论")]
    between = percent(max(each.miss_between for each in members))
    caption = say(
        f"Each history against its limits. Halfway between control periods the worst miss is {between}.",
        f"各条时程的检验结果。相邻控制周期中点处的最大误差为 {between}。",
    )
    if len(members) > _MAX_ROWS:
        caption += say(f" The table synthetic has all {len(members)}.", f"全部 {len(members)} 条见表 synthetic。")
    return Listing(caption, header, cells)


def build(result: StoredRun, say: Say) -> Section | None:
    if "synthetic" not in result:
        return None
    sets, members = rows(result.read("synthetic-sets")), rows(result.read("synthetic"))
    tolerance = f"{100 * sets[0].tolerance:g}%"
    blocks: list[Block] = [
        Paragraph(
            say(
                f"A history passes if it is within {tolerance} of the target at every control point, is correlated by "
                "at most 0.16 with any other of its set, and ends with under a tenth of its peak velocity and "
                "displacement. The first two limits follow Chinese safety evaluations; compliance with GB 17741 is "
                "not claimed. GB 50011 clause 5.1.2 lets at most a third of an analysis's histories be artificial.",
                f"通过的条件：各控制点误差不大于 {tolerance}，与同组其他时程的相关系数不大于 0.16，"
                "末端速度和位移小于其峰值的 1/10。前两项沿用地震安全性评价的通常做法，并非对符合 GB 17741 的声明。按 "
                "GB 50011 第 5.1.2 条，人工时程不应多于总数的 1/3。",
            )
        )
    ]
    if failed := sum(not each.passed for each in members):
        blocks.append(
            Caution(say(f"{failed} histories FAILED. Do not use them.", f"{failed} 条时程未通过，不得使用。"))
        )
    blocks.append(_envelopes(sets, say))
    blocks += [_spectra(result, made, number, say) for number, made in enumerate(sets[:_MAX_SETS], 1)]
    blocks += [_traces(result, sets[0], say), _checks(members, say), *_design(result, say)]
    return Section(say("Artificial histories", "人工地震动时程"), blocks)
