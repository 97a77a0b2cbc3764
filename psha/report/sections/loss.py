"""Damage and loss of structures side by side, after the tables of Wang & Zhang (2018)."""

from collections.abc import Iterator

import numpy as np

from psha.core.tables import Columns
from psha.report import drawing, scope, wording
from psha.report.parts import Block, Chart, Heading, Listing, Paragraph, Say, Section
from psha.report.structures import MAX_DRAWN, MAX_ROWS, analysis_chart, chance, level_label, rows_where
from psha.report.wording import number
from psha.stages.stored_run import StoredRun
from risk.loss import STATES, states_of

_STATE_COLOURS = ("#b8c0c8", "#56b4e9", "#e69f00", "#d55e00", "#1f2933")
_ROMAN = {6: "VI", 7: "VII", 8: "VIII", 9: "IX", 10: "X+"}
_MAX_BARS = 12


def _state_names(say: Say) -> list[str]:
    chinese = ("基本完好", "轻微破坏", "中等破坏", "严重破坏", "倒塌")
    return [say(state.capitalize(), name) for state, name in zip(STATES, chinese, strict=True)]


def _span(low: float, high: float) -> str:
    return chance(low) if not high > low else f"{chance(low)} – {chance(high)}"


def _intensities(result: StoredRun, say: Say) -> Listing:
    table = result.read("intensity", slice(0, 1))
    spans = zip(table["years"][0, :, 0], table["probability"][0], strict=True)
    basic = result.study.job.hazard.basic_intensity
    caption = say(
        f"The probability that the strongest shaking has each intensity, for basic intensity {basic}.",
        f"基本烈度 {basic} 度场地发生各烈度地震的概率。",
    )
    return Listing(caption, [say("Years", "年限"), *_ROMAN.values()], [[f"{y:g}", *row] for y, row in spans])


def _fragility(result: StoredRun, name: str, index: int, say: Say) -> Iterator[Block]:
    curve, names = rows_where(result, "fragility", structure=name), _state_names(say)
    exceedance = np.transpose([curve[f"beyond_{state}"] for state in STATES[:-1]])
    figure, (left, right) = drawing.canvas(1, 2, height=3.0, sharey=True)
    for values, colour in zip(exceedance.T, _STATE_COLOURS[1:], strict=True):
        left.plot(curve["level"], values, color=colour)
    for values, colour, label in zip(states_of(exceedance).T, _STATE_COLOURS, names, strict=True):
        right.plot(curve["level"], values, color=colour, label=label)
    for axes, title in (
        (left, say("This state or worse", "达到或超过该状态")),
        (right, say("In this state", "处于该状态")),
    ):
        axes.set(xlabel=level_label(curve["imt"][0], say), title=title, ylim=(0, 1.02))
        axes.margins(x=0)
        drawing.log_scale(axes, "x")
    left.set_ylabel(say("Probability", "概率"))
    drawing.legend(right, below=True)
    yield Chart(f"damage-{index + 1}", say(f"Damage fragility of {name}.", f"{name} 的损伤状态易损性曲线。"), figure)


def _matrices(result: StoredRun, say: Say) -> Iterator[Listing]:
    if matrix := rows_where(result, "fragility-matrix"):
        rows = [
            [name, _ROMAN[int(degree)], level, *(f"{value:.4f}" for value in states)]
            for name, degree, level, *states in zip(*matrix.values(), strict=True)
        ]
        header = [
            say("Structure", "结构"),
            say("Intensity", "烈度"),
            say("Motion (g)", "地震动 (g)"),
            *_state_names(say),
        ]
        yield Listing(say("The fragility matrix.", "易损性矩阵。"), header, rows[: MAX_ROWS // 5 * 5])


def _comparison(losses: Columns, site: int, say: Say) -> Iterator[Chart]:
    longest = {name: row for row, name in reversed(list(enumerate(losses["structure"])))}
    rows = sorted(longest.values())[:_MAX_BARS]
    if len(rows) < 2:
        return
    figure, (money, people) = drawing.canvas(1, 2, height=1.3 + 0.3 * len(rows), sharey=True)
    places, direct = np.arange(len(rows)), 100 * losses["direct"][rows]
    money.barh(places, direct, 0.6, color=drawing.COLOURS[0], label=say("Direct", "直接损失"))
    money.barh(
        places, 100 * losses["indirect"][rows], 0.6, direct, color=drawing.COLOURS[4], label=say("Indirect", "间接损失")
    )
    money.hlines(places, 100 * losses["total_low"][rows], 100 * losses["total_high"][rows], color=drawing.INK)
    people.barh(places, 100 * losses["casualty"][rows], 0.6, color=drawing.COLOURS[1])
    money.set_yticks(places, [wording.shorten(name, 20) for name in losses["structure"][rows]])
    money.invert_yaxis()
    money.set_xlabel(say("Loss (% of the cost of construction)", "损失（占造价的 %）"))
    people.set_xlabel(say("Casualties (% of the occupants)", "人员损失率 (%)"))
    drawing.legend(money, below=True)
    caption = say("Expected loss over each structure's service life.", "各结构使用年限内的期望损失。")
    if (losses["total_high"][rows] > losses["total_low"][rows]).any():
        caption += say(" A line spans the range of its building class.", "横线为该建筑类别的取值范围。")
    yield Chart(f"loss-{site + 1}", caption, figure)


def _at_site(result: StoredRun, site: int, say: Say) -> Iterator[Block]:
    damage, losses = (result.read(name, slice(site, site + 1)).flat() for name in ("damage", "loss"))
    rows = np.argsort(losses["years"] == 1, kind="stable")[:MAX_ROWS]
    labels = [[losses["structure"][row], f"{losses['years'][row]:g}"] for row in rows]
    header = [say("Structure", "结构"), say("Years", "年限")]
    yield Listing(
        say("The probability of each damage state.", "各损伤状态的概率。"),
        header + _state_names(say),
        [
            [*label, *(number(damage[state][row], 4) for state in STATES)]
            for label, row in zip(labels, rows, strict=True)
        ],
    )

    def spans(row: int, *keys: str) -> list[str]:
        return [_span(losses[f"{key}_low"][row], losses[f"{key}_high"][row]) for key in keys]

    yield Listing(
        say("Expected loss, over the cost of construction.", "期望经济损失比（相对于结构造价）。"),
        [*header, say("Direct", "直接损失"), say("Indirect", "间接损失"), say("Total", "总损失")],
        [
            [*label, chance(losses["direct"][row]), *spans(row, "indirect", "total")]
            for label, row in zip(labels, rows, strict=True)
        ],
    )
    people = ("casualty", "deaths_low", "deaths_high", "injuries_low", "injuries_high")
    yield Listing(
        say(
            "Expected share of the occupants harmed. Casualties are deaths plus a tenth of injuries.",
            "期望人员损失率。综合死亡率为死亡率加受伤率的十分之一。",
        ),
        [*header, say("Casualties", "综合死亡率")]
        + [
            f"{what}, {end}"
            for what in (say("Deaths", "死亡率"), say("Injuries", "受伤率"))
            for end in (say("low", "下限"), say("high", "上限"))
        ],
        [[*label, *(losses[key][row] for key in people)] for label, row in zip(labels, rows, strict=True)],
    )
    yield from _comparison(losses, site, say)


def build(result: StoredRun, say: Say) -> Section | None:
    structures = rows_where(result, "structures")
    modelled = np.flatnonzero(np.isfinite(structures.get("dispersion", [])))
    if not ("loss" in result or "intensity" in result or len(modelled)):
        return None
    blocks: list[Block] = []
    if "loss" in result or len(modelled):
        method = say(
            "Roof drifts of 1, 2, 4 and 10 times the yield drift divide five damage states, each with its ratios of "
            "loss (Wang & Zhang 2018). The state is that left by the strongest shaking in the period. The service "
            "life's direct loss charges 2% for an intact structure, as the paper does; the annual loss does not.",
            "以顶点屈服位移角的 1、2、4、10 倍划分五个损伤状态，各状态对应相应的损失比（王树和、张举兵，2018）。"
            "损伤状态由该时段内最强的地震动决定。使用期直接损失按原文对“基本完好”计 2%，年损失不计此项。",
        )
        blocks.append(Paragraph(method))
    if "intensity" in result:
        blocks.append(_intensities(result, say))
    if "loss" in result:
        count = result.length("loss")
        sites = list(range(count))
        if count > scope.MAX_SITES:
            sites = [int(np.nan_to_num(result.read("loss", None, ["total"])["total"]).max(axis=1).argmax())]
            note = say(
                f"Of {count:,} sites, that of greatest loss is shown. The tables damage and loss have them all.",
                f"以下为 {count} 个场点中损失最大者，全部结果见表 damage 和 loss。",
            )
            blocks.append(Paragraph(note))
        for site in sites:
            blocks += [say.site_heading(result.read("loss", slice(site, site + 1))["site"][0, 0])] * (count > 1)
            blocks += _at_site(result, site, say)
    if len(modelled):
        blocks += [Heading(say("Fragility", "易损性")), *_matrices(result, say)]
    for index, row in enumerate(modelled[:MAX_DRAWN]):
        # The section on collapse draws the analyses of a structure that has a capacity.
        if np.isnan(structures["collapse_median"][row]):
            blocks += analysis_chart(result, structures, row, say)
        blocks += _fragility(result, structures["structure"][row], index, say)
    return Section(say("Damage and loss", "损伤与损失"), blocks)
