"""The nodes of a table of finite ruptures: the offsets of a site from the epicentre.

Two offsets give every distance to a rupture of any size and depth. So any model can be tabulated, and the table
integrates over depth and size as well as magnitude. The grid has two sections along its first axis:

- Within the radius r₀, every rupture is within the distance limit. Nodes lie in rows across and along strike, which
  follow the edges of long ruptures.
- Beyond r₀, fewer and fewer ruptures are within the limit. Nodes lie on circles, which are closest together at r₀.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmpe import Earthquakes, SiteConditions
from psha.hazard.distance_limit import DistanceLimit
from psha.hazard.ground_motions import earthquakes_of
from psha.hazard.maps.nodes import MAGNITUDE_STEP, Pairs, Positions
from sources import Events, Mfd, RuptureModel
from sources.events import Distances, SiteOffsets
from sources.geodesy import MEAN_RADIUS_KM

# With a smaller r₀, the circles would have to follow the edges of long ruptures.
MIN_INNER_RADIUS_KM = 25.0
# The rows are closer together for an r₀ below this.
_FULL_SPACING_KM = 200.0


@dataclass(frozen=True)
class _Axis:
    """Node n lies at a·n + b·n² km."""

    a: float
    b: float

    def position(self, offset_km: np.ndarray) -> np.ndarray:
        """The position of an offset that is not negative, in units of the nodes' spacing."""
        half = self.a / (2 * self.b)
        return np.sqrt(offset_km * np.float32(1 / self.b) + half**2) - half

    def offsets_km(self, node: np.ndarray) -> np.ndarray:
        return node * (self.a + self.b * np.abs(node))

    def last_node(self, farthest_km: float) -> int:
        """An even node, far enough out for parabolas up to the given offset."""
        return 2 * math.ceil(float(self.position(np.array(farthest_km))) / 2 + 0.75)


_ROWS, _CIRCLES = _Axis(1.2, 0.3), _Axis(0.2, 0.35)


@dataclass(frozen=True)
class OffsetNodes:
    """For ruptures of one dip and one rake, with a strike of 0 and the magnitudes `m_min` to `m_max`."""

    ruptures: RuptureModel
    limit: DistanceLimit
    m_min: float
    m_max: float
    # False if the two sides of the strike give the same motion.
    has_two_sides: bool
    # A rupture's overhang and its distance limit grow by at most this in one step of the quadrature over magnitude.
    growth_km: float
    # The spacing of the rows is divided by this.
    fineness: float
    has_small_tables = False

    @cached_property
    def inner_radius_km(self) -> float:
        """r₀. A rupture contains the hypocentre as it was drawn, so it is never farther away than that."""
        depth_km = max(self.ruptures.depths_km.values) if self.limit.metric == "rupture" else 0.0
        tried = np.clip([self.m_min, *self.limit.magnitudes, self.m_max], self.m_min, self.m_max)
        return math.sqrt(max(self.limit.interpolated_km(tried).min() ** 2 - depth_km**2, 0))

    @cached_property
    def _rows(self) -> _Axis:
        scale = min(1.0, self.inner_radius_km / _FULL_SPACING_KM)
        return _Axis(scale * _ROWS.a / self.fineness, scale * _ROWS.b / self.fineness**2)

    @cached_property
    def _last_row(self) -> int:
        return self._rows.last_node(self.inner_radius_km)

    @cached_property
    def _outer_radius_km(self) -> float:
        return max(self.limit.distances_km) + float(self.ruptures.overhang_km(np.array([self.m_max]))[0])

    @cached_property
    def sections(self) -> tuple[int, int]:
        """The count of rows, and of circles. Two circles lie inside r₀, so that the parabolas need no special case."""
        last_circle = _CIRCLES.last_node(1.1 * (self._outer_radius_km - self.inner_radius_km) + 2)
        return (2 if self.has_two_sides else 1) * self._last_row + 1, last_circle + 3

    @property
    def shape(self) -> tuple[int, int]:
        return sum(self.sections), self._last_row + 1

    @property
    def _angle_step(self) -> float:
        """On a circle, angles run from the right of the strike, through the strike, to its left if that differs."""
        return (math.pi if self.has_two_sides else math.pi / 2) / self._last_row

    def positions(self, pairs: Pairs) -> Positions:
        squared = pairs.epicentral_squared_km2()
        # From the horizontal plane to the arc.
        stretch = 1 + squared * np.float32(1 / (6 * MEAN_RADIUS_KM**2))
        along_km, right_km = pairs.offsets_km()
        along_km, across_km = np.abs(along_km) * stretch, np.abs(right_km) * stretch
        row, beyond_km = self._rows.position(across_km), np.sqrt(squared) - np.float32(self.inner_radius_km)
        if self.has_two_sides:
            row, across_km = np.copysign(row, right_km) + self._last_row, np.copysign(across_km, right_km)
        circle = _CIRCLES.position(np.maximum(beyond_km, 0)) + (self.sections[0] + 2)
        angle, is_inside = np.arctan2(along_km, across_km) * np.float32(1 / self._angle_step), beyond_km <= 0
        second = np.where(is_inside, self._rows.position(along_km), angle)
        return Positions(np.where(is_inside, row, circle), second, circle < self.shape[0] - 1.5)

    @cached_property
    def _offsets_km(self) -> np.ndarray:
        """(along or to the right, first axis, second axis)"""
        columns = np.arange(self._last_row + 1)
        rows = np.arange(self._last_row + 1 - self.sections[0], self._last_row + 1)
        radius_km = self.inner_radius_km + _CIRCLES.offsets_km(np.arange(self.sections[1])[:, None] - 2)
        angle = columns * self._angle_step
        inside = np.meshgrid(self._rows.offsets_km(columns), self._rows.offsets_km(rows))
        return np.hstack([inside, [radius_km * np.sin(angle), radius_km * np.cos(angle)]])

    def _seen_from(self, nodes: np.ndarray, events: Events) -> tuple[SiteOffsets, Distances]:
        """`events` hold the same earthquakes for each of the nodes in turn."""
        along_km, right_km = np.repeat(self._offsets_km.reshape(2, -1)[:, nodes], len(events) // len(nodes), axis=1)
        # A hypocentre may have moved from the origin to the centre of its rupture.
        moved_km = events.epicentres.offsets_km(events.azimuth, 0.0, 0.0)
        offsets = SiteOffsets(math.nan, math.nan, along_km + moved_km[0], right_km + moved_km[1])
        assert events.ruptures is not None
        return offsets, events.ruptures.distances(offsets, hanging_wall=True)

    def _shares_within_limit(self, magnitudes: np.ndarray) -> np.ndarray:
        """(node, earthquake). A node represents the cell around it, which the limit can cut."""
        rows, (length, width) = self.sections[0], self.shape
        nodes = np.arange(rows * width, length * width)
        events, _ = self.ruptures.at_origin(magnitudes, np.ones(len(magnitudes)), len(nodes))
        margin_km = self.limit.margin_km(events.magnitude, self._seen_from(nodes, events)[1])
        margin_km = margin_km.reshape(length - rows, width, -1)
        cell_km = np.maximum(np.hypot(*np.gradient(margin_km, axis=(0, 1))), 1e-6)
        shares = np.clip(0.5 + margin_km / cell_km, 0, 1).reshape(len(nodes), -1)
        is_listed = self.limit.at(events.magnitude[: shares.shape[1]]) >= np.zeros(1)
        return np.vstack([np.ones((rows * width, shares.shape[1])), shares]) * is_listed

    @cached_property
    def used(self) -> np.ndarray:
        """The nodes that an event can be deposited on, and at which some rupture is within the distance limit."""
        magnitudes = np.clip([*np.linspace(self.m_min, self.m_max, 8), *self.limit.magnitudes], self.m_min, self.m_max)
        used: np.ndarray = self._shares_within_limit(magnitudes).max(axis=1).reshape(self.shape) > 0
        # The coarse grid reaches three nodes beyond the parabolas.
        nearer = np.maximum(self._rows.position(np.abs(self._offsets_km[:, : self.sections[0]])) - 4.5, 0)
        used[: self.sections[0]] = np.hypot(*self._rows.offsets_km(nearer)) <= self.inner_radius_km
        return np.flatnonzero(used)

    def _quadrature(self, mfd: Mfd, magnitude_breaks: list[float]) -> tuple[np.ndarray, np.ndarray]:
        fine = np.arange(mfd.m_min, mfd.m_max + MAGNITUDE_STEP, MAGNITUDE_STEP / 16)
        growth_km = np.diff(self.ruptures.overhang_km(fine)) + np.abs(np.diff(self.limit.interpolated_km(fine)))
        steps = np.maximum(growth_km / self.growth_km, np.diff(fine) / MAGNITUDE_STEP)
        steps = np.append(0, np.cumsum(steps))
        edges = np.interp(np.arange(steps[-1]), steps, fine)
        return mfd.pooled_quadrature([*edges, *magnitude_breaks, *self.limit.magnitudes])

    def earthquakes(
        self, used: np.ndarray, mfd: Mfd, magnitude_breaks: list[float], rake: float, ground: SiteConditions
    ) -> tuple[Earthquakes, np.ndarray]:
        magnitudes, rates = self._quadrature(mfd, magnitude_breaks)
        events, rates = self.ruptures.at_origin(magnitudes, rates, len(used))
        earthquakes = earthquakes_of(events, *self._seen_from(used, events), slice(None), rake, ground)
        return earthquakes, self._shares_within_limit(magnitudes)[used] * rates
