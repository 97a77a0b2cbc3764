"""What the deaggregation section calls things, in either language."""

from psha.report.drawing import COLOURS
from psha.report.parts import Say
from psha.stages.deagg.plan import WHOLE

SIGNS = {"exceedance": "≥", "occurrence": "≈", "": ""}
VARIANT_COLOURS = {"exceedance": COLOURS[0], "occurrence": COLOURS[1]}
_RULES = {
    "trimean": "三元均值",
    "trimode": "三元众值",
    "marginal-mode": "单变量众值",
    "bimean": "二元均值",
    "bimode": "二元众值",
    "given": "给定",
}


def variant_name(variant: str, say: Say) -> str:
    return f"{SIGNS[variant]} {say(variant, '超越' if variant == 'exceedance' else '等值')}"


def rule_name(rule: str, say: Say) -> str:
    return say(rule, _RULES[rule])


def source_name(source: str, say: Say) -> str:
    return say("all", "全部") if source == WHOLE else source


def question(site: str, imt: str, target: str, say: Say) -> str:
    """Such as "PGA at 2% in 50 years, plant"."""
    measure = "" if target.startswith(imt) else imt
    english = f"{measure} at {target}" if measure else target
    return say(f"{english}, site {site}", "，".join(filter(None, [f"场地 {site}", measure, say.target(target)])))
