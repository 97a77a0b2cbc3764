"""The axes of a hazard curve: the part worth drawing, and the targets on it."""

import numpy as np
from matplotlib.axes import Axes

from psha.document import drawing
from psha.document.names import shorten, target_name
from psha.stages.hazard.inputs import HazardInputs
from psha.stages.hazard.report.scope import MAX_TARGETS, key_targets
from psha.stages.stored_run import StoredRun


def rate_window(result: StoredRun, rates: np.ndarray) -> tuple[float, float]:
    """The rates worth drawing: from where the curves become flat, to well past the rarest target."""
    inputs = result.inputs(HazardInputs)
    asked = [target.annual_rate for target in inputs.targets]
    known = rates[rates > 0]
    top = min(known.max() * 1.5, max([0.15, *(3 * rate for rate in asked)]))
    bottom = max(min([inputs.min_rate, top / 100, *asked]) / 10, known.min() / (30 if (rates == 0).any() else 1.5))
    return bottom, max(top, bottom * 10)


def drawable(rates: np.ndarray) -> np.ndarray:
    """Rates for a logarithmic axis, on which a rate of zero is drawn below the axis."""
    return np.where(rates == 0, 1e-30, rates)


def fit_levels(axes: Axes, levels: np.ndarray, rates: np.ndarray, window: tuple[float, float]) -> None:
    """Set a curve's axes to the part that lies in the window, without its long flat start."""
    axes.set_ylim(window)
    falling = rates < 0.98 * np.nanmax(rates, axis=-1, keepdims=True, initial=0)
    # One point more on each side, so that a curve with few points is not cut short.
    seen = falling & (rates <= window[1]) & (np.roll(rates, 1, axis=-1) >= window[0])
    seen[..., :-1] |= seen[..., 1:].copy()
    shown = levels[seen & ~np.isnan(levels)]
    if len(shown) and shown.min() < shown.max():
        # A curve that is one step still gets a decade, to show its flat part.
        start = max(np.nanmin(levels), shown.max() / 10) if axes.get_xscale() == "log" else shown.min()
        axes.set_xlim(min(shown.min(), start), shown.max())


def mark_targets(axes: Axes, result: StoredRun, window: tuple[float, float]) -> None:
    targets, last = result.inputs(HazardInputs).targets, 0.0
    for target in sorted((targets[i] for i in key_targets(result, MAX_TARGETS)), key=lambda t: t.annual_rate):
        if not window[0] < target.annual_rate < window[1] / 1.4:
            continue
        axes.axhline(target.annual_rate, color=drawing.FAINT, linewidth=0.7, zorder=1)
        # A label needs a twentieth of the axis.
        if target.annual_rate > last * (window[1] / window[0]) ** 0.05:
            text, last = shorten(target_name(target.text)), target.annual_rate
            # The curves pass near the top left corner.
            x, side = (0.985, "right") if last > window[1] * (window[0] / window[1]) ** 0.28 else (0.015, "left")
            axes.text(
                x, last, text, ha=side, va="bottom", size=6.5, color="#5a6570", transform=axes.get_yaxis_transform()
            )
