"""What a user must be told about a site-response analysis."""

from collections.abc import Iterator, Sequence

import numpy as np

from psha.core.tables import Notice
from psha.job.sections.soil import Soil
from psha.soil.column import Column, Profile
from psha.soil.curves import FORMULAS
from psha.soil.response import Response
from psha.soil.site_class import classify

# Input motions whose mean peak is off the rock spectrum's by more than this factor strain the soil differently.
_LEVEL_FACTOR = 1.5
_NOTABLE_REDRAWS = 0.02


def about_ground(section: Soil, profile: Profile, columns: Sequence[Column]) -> Iterator[Notice]:
    uncertain = any(stratum.is_uncertain for stratum in profile.strata)
    nonlinear = any(stratum.soil.curve for stratum in profile.strata)
    if uncertain and not section.realizations:
        yield Notice(
            "[soil]: the layers have deviations, but only the mean column is run: set realizations = 60 to use them.",
            "[soil]：已给出标准差，但仅计算了平均土层模型；设置 realizations = 60 可生成随机模型。",
        )
    if section.realizations and not uncertain:
        varies = section.vary_curves and nonlinear
        yield Notice(
            "[soil]: no layer has a deviation of thickness or velocity, so the realizations "
            + ("differ in their curves alone." if varies else "are all the same."),
            "[soil]：各层均未给出层厚或波速的标准差，随机模型" + ("仅动力特性曲线不同。" if varies else "完全相同。"),
        )
    if (redraws := sum(column.redraws for column in columns)) > _NOTABLE_REDRAWS * len(columns) * len(profile.strata):
        yield Notice(
            f"[soil]: {redraws} draws of a layer fell below a tenth of its mean thickness or velocity, and were made "
            "again. The columns are somewhat thicker or stiffer than the stated means: check the deviations.",
            f"[soil]：{redraws} 次抽样的层厚或波速低于均值的十分之一，已重抽，随机模型因此略厚或略硬；请核对标准差。",
        )
    if section.water_table_m is None and any(
        stratum.soil.curve in FORMULAS and stratum.soil.curve not in profile.curves for stratum in profile.strata
    ):
        yield Notice(
            "[soil]: some curves depend on effective stress, and the ground is taken as dry: give water_table_m.",
            "[soil]：部分曲线与有效应力有关，现按无地下水计算；请给出 water_table_m。",
        )
    if section.input == "outcrop" and not (found := classify(profile)).reaches_rock:
        rock = f"{profile.half_space.vs_m_s:g} m/s"
        yield Notice(
            f"[soil]: the half-space, at {rock}, is not rock by GB 50011, so rock motions do not strictly apply to it"
            + ("" if found.name else ", and the site class is left empty")
            + ": carry the column down to ground faster than 500 m/s.",
            f"[soil]：半空间波速为 {rock}，不属于 GB 50011 的基岩，基岩地震动不完全适用"
            + ("" if found.name else "，场地类别留空")
            + "；请将模型延伸至波速大于 500 m/s 的地层。",
        )


def about_runs(start: str, section: Soil, responses: Sequence[Response]) -> Iterator[Notice]:
    def share(count: int) -> tuple[str, str]:
        return f"{start}: {count} of {len(responses)} runs", f"{start}：{len(responses)} 次计算中有 {count} 次"

    changes = np.array([response.change for response in responses])
    if unsettled := int((changes > section.tolerance).sum()):
        english, chinese = share(unsettled)
        yield Notice(
            f"{english} did not converge in {section.max_iterations} iterations; properties were still changing by up "
            f"to {changes.max():.1%}. They are marked, and count in the statistics: raise max_iterations.",
            f"{chinese}在 {section.max_iterations} 次迭代内未收敛（参数变化仍达 {changes.max():.1%}）。"
            "这些结果已标记并计入统计；请增大 max_iterations。",
        )
    if ringing := sum(not each.converged and each.change <= section.tolerance for each in responses):
        english, chinese = share(ringing)
        yield Notice(
            f"{english} did not converge, as the column never stops ringing: give its layers some damping.",
            f"{chinese}因土层振动不衰减而未收敛；请给土层设置阻尼。",
        )
    strains_pct = np.array([response.peak_strain_pct.max() for response in responses])
    if large := int((strains_pct > section.strain_limit_pct).sum()):
        english, chinese = share(large)
        yield Notice(
            f"{english} have a peak strain above {section.strain_limit_pct:g}% (up to {strains_pct.max():.2f}%), "
            "beyond what the equivalent-linear method models well. They are marked, and count in the statistics: "
            "check them by a nonlinear analysis.",
            f"{chinese}的最大剪应变超过 {section.strain_limit_pct:g}%（最大 {strains_pct.max():.2f}%），"
            "超出等效线性化方法的适用范围。这些结果已标记并计入统计；建议用非线性方法校核。",
        )
    if beyond := sum(response.beyond_curves for response in responses):
        english, chinese = share(beyond)
        yield Notice(
            f"{english} strain a layer past the end of its curves, whose last values were used: extend the curves.",
            f"{chinese}的应变超出动力特性曲线的范围，已取曲线末端值；请延伸曲线。",
        )


def about_level(start: str, input_pga_g: float, rock_pga_g: float) -> Iterator[Notice]:
    if max(input_pga_g / rock_pga_g, rock_pga_g / input_pga_g) > _LEVEL_FACTOR:
        yield Notice(
            f"{start}: the input motions' mean peak is {input_pga_g:.3g} g, but the rock spectrum's is "
            f"{rock_pga_g:.3g} g. Amplification depends on the level: scale or select motions nearer to it.",
            f"{start}：输入地震动的平均峰值为 {input_pga_g:.3g} g，而基岩反应谱为 {rock_pga_g:.3g} g。"
            "放大系数与强度有关，请调幅或改选更接近的地震动。",
        )


def no_records(start: str) -> list[Notice]:
    return [
        Notice(
            f"{start}: no rock records were selected here, so artificial rock motions are the input.",
            f"{start}：此处没有选出基岩记录，改用人工基岩地震动作为输入。",
        )
    ]


def own_spectrum(reason: str) -> Notice:
    return Notice(
        f"[soil]: the surface spectrum is that of the given motions, not of the hazard, since {reason}",
        f"[soil]：无法由危险性得到基岩反应谱，地表反应谱仅对应给定的地震动（{reason}）",
    )
