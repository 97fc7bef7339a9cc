"""First arrivals at the surface of a layered crust, and the tables from which they are read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from preshake.core.geometry.sphere import EARTH_RADIUS_KM, Floats
from preshake.core.seismology.crust import Layer

Wave = Literal["vp", "vs"]
# migrations/sql/11_travel.sql repeats the step, and how a table is read.
STEP_KM = 2.0
_DISTANCES_KM = np.linspace(0, 500 * STEP_KM, 501, dtype=np.float64)
_DEPTHS_KM = np.concatenate([np.arange(0.0, 80), np.arange(80, 801, 10)])


def first_arrival_s(layers: Sequence[Layer], wave: Wave, depth_km: float, km: Floats) -> Floats:
    """The earlier of the direct wave and any head wave, on a flattened Earth."""
    tops = np.cumsum([0, *(each.thickness_km for each in layers[:-1])])
    depth_km = max(depth_km, 1e-3)
    bottoms = np.append(tops[1:], max(tops[-1], depth_km))
    speed = np.array([getattr(each, wave) for each in layers])
    speed = speed * EARTH_RADIUS_KM / (EARTH_RADIUS_KM - (tops + bottoms) / 2)
    tops, bottoms, source = _flattened(tops), _flattened(bottoms), _flattened(np.array(depth_km))
    above = np.clip(np.minimum(bottoms, source) - tops, 0, None)

    # Each ray that leaves upwards gives a line of time against distance, and the direct wave is
    # their upper envelope. The last ray grazes the fastest layer on the way.
    crossed = above > 0
    slowness = np.sin(np.linspace(0, np.pi / 2, 400))[:, None] / speed[crossed].max()
    vertical = np.sqrt(np.maximum(speed[crossed] ** -2 - slowness**2, 0))
    first: Floats = (slowness * km + (vertical @ above[crossed])[:, None]).max(axis=0)

    for at in np.flatnonzero(tops >= source):
        if speed[at] > speed[:at].max():
            path = (2 * (bottoms - tops) - above)[:at]
            vertical = np.sqrt(speed[:at] ** -2 - speed[at] ** -2)
            begins_km = (path / (speed[at] * vertical)).sum()
            head = km / speed[at] + path @ vertical
            first = np.where(km >= begins_km, np.minimum(first, head), first)
    return first


def _flattened(depth_km: Floats) -> Floats:
    return -EARTH_RADIUS_KM * np.log1p(-depth_km / EARTH_RADIUS_KM)


def along_curve(seconds: Floats, km: Any) -> Any:
    """Read a `Curve` at a distance, or at an array of them."""
    steps = km * (1 / STEP_KM)
    at = np.minimum(np.intp(steps), len(seconds) - 2)
    return seconds[at] + (steps - at) * (seconds[at + 1] - seconds[at])


class Curve(NamedTuple):
    """Seconds at every STEP_KM from the epicentre. The last step's slope carries on."""

    seconds: Floats

    @classmethod
    def of(cls, layers: Sequence[Layer], wave: Wave, depth_km: float) -> "Curve":
        return cls(first_arrival_s(layers, wave, depth_km, _DISTANCES_KM))

    def time_s(self, km: Floats) -> Floats:
        found: Floats = along_curve(self.seconds, km)
        return found

    def reach_km(self, seconds: Floats) -> Floats:
        """How far the wave has come; 0 until it surfaces."""
        at = (np.searchsorted(self.seconds, seconds, "right") - 1).clip(0, len(self.seconds) - 2)
        steps = at + (seconds - self.seconds[at]) / np.diff(self.seconds)[at]
        km: Floats = np.maximum(steps, 0) * STEP_KM
        return km


class Curves(NamedTuple):
    p: Curve
    s: Curve


@dataclass(frozen=True, slots=True, eq=False)
class TravelTimes:
    """Seconds by source depth and distance."""

    depths_km: Floats
    p_s: Floats
    s_s: Floats

    @classmethod
    def of(cls, layers: Sequence[Layer]) -> Self:
        p, s = (
            np.array([Curve.of(layers, wave, each).seconds for each in _DEPTHS_KM])
            for wave in _WAVES
        )
        return cls(_DEPTHS_KM, p, s)

    def at(self, depth_km: float) -> Curves:
        """A source above sea level is taken to be at it."""
        depths, depth_km = self.depths_km, max(depth_km, 0)
        above = min(int(np.searchsorted(depths, depth_km, "right")) - 1, len(depths) - 2)
        share = (depth_km - depths[above]) / (depths[above + 1] - depths[above])
        return Curves(
            *(Curve(it[above] + share * (it[above + 1] - it[above])) for it in (self.p_s, self.s_s))
        )


_WAVES: tuple[Wave, Wave] = ("vp", "vs")
