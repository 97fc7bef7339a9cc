"""When the alert goes out, how long each site then has, and the zone that has no time at all."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from preshake.core.checks import Range
from preshake.core.errors import InputError
from preshake.core.geometry.sphere import Floats
from preshake.core.seismology.travel import Curves

LeadTimeModel = Literal["network", "eew2", "magnitude-delay"]
LEAD_TIME_MODELS: tuple[LeadTimeModel, ...] = get_args(LeadTimeModel)

# Cremen et al. 2022, equation 2: seconds to estimate the magnitude, and to send the alert.
_DELAY_FROM_MAGNITUDE = (6.5, 7.0, 7.5)
_MAGNITUDE_DELAY_S = (3.0, 4.0, 12.0, 20.0)
_TELEMETRY_S = 2.0


@dataclass(frozen=True, slots=True)
class Timing:
    """Wave speeds in km/s, the stations that must trigger, and the processing delay.

    With `layered`, first arrivals through the region's crust take the place of the two speeds.
    """

    vp: float = 5.9
    vs: float = 3.4
    stations: int = 4
    delay_s: float = 4.0
    layered: bool = False

    def __post_init__(self) -> None:
        Range(1, 15).check(self.vp, "vp")
        Range(0.5, 10).check(self.vs, "vs")
        Range(1, 100).check(self.stations, "stations")
        Range(0, 120).check(self.delay_s, "delay_s")
        if self.vs >= self.vp:
            raise InputError(f"must be less than vp ({self.vp:g}), not {self.vs:g}", "vs")

    def stations_needed(self, model: LeadTimeModel) -> int:
        return {"network": self.stations, "eew2": 1, "magnitude-delay": 3}[model]


class Waves(NamedTuple):
    """P and S from one depth: along `curves` if there are any, or else through a half-space."""

    timing: Timing
    depth_km: float
    curves: Curves | None = None

    def p_time_s(self, distance_km: Floats) -> Floats:
        if self.curves:
            return self.curves.p.time_s(distance_km)
        return np.hypot(distance_km, self.depth_km) / self.timing.vp

    def s_reach_km(self, seconds: Floats) -> Floats:
        """The radius of the S wave's front at the surface; 0 until it gets there."""
        if self.curves:
            return self.curves.s.reach_km(seconds)
        return np.sqrt(np.maximum((self.timing.vs * seconds) ** 2 - self.depth_km**2, 0))


class AlertClock(NamedTuple):
    """One earthquake's alert, `alert_time_s` after its origin. `eew2` is always a half-space's."""

    model: LeadTimeModel
    waves: Waves
    alert_time_s: float

    @property
    def s_wave(self) -> tuple[float, float, Floats | None]:
        """The seconds a km from a source at some depth; or else a travel-time curve."""
        waves = self.waves
        if self.model == "eew2":
            return self._s_minus_p_per_km, 0.0, None
        curve = waves.curves.s.seconds if waves.curves else None
        return 1 / waves.timing.vs, float(waves.depth_km), curve

    @property
    def blind_zone_km(self) -> float:
        """The epicentral distance at which the lead time is zero."""
        if self.model == "eew2":
            return self.alert_time_s / self._s_minus_p_per_km
        return float(self.waves.s_reach_km(np.array(self.alert_time_s)))

    @property
    def _s_minus_p_per_km(self) -> float:
        return 1 / self.waves.timing.vs - 1 / self.waves.timing.vp


def magnitude_delay_s(magnitude: Floats) -> Floats:
    size = np.searchsorted(_DELAY_FROM_MAGNITUDE, magnitude, "right")
    return np.take(_MAGNITUDE_DELAY_S, size) + _TELEMETRY_S


def start_clock(
    model: LeadTimeModel, waves: Waves, magnitude: float, station_km: Sequence[float]
) -> AlertClock | None:
    """Time the alert from the nearest stations' rising distances; None if they are too few."""
    timing = waves.timing
    needed = timing.stations_needed(model)
    if len(station_km) < needed:
        return None
    last_km = np.array(station_km[needed - 1])
    travel_s = last_km / timing.vp if model == "eew2" else waves.p_time_s(last_km)
    by_size = model == "magnitude-delay"
    delay_s = magnitude_delay_s(np.array(magnitude)) if by_size else timing.delay_s
    return AlertClock(model, waves, float(travel_s + delay_s))
