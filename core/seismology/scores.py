"""How well predicted intensities match observed ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from preshake.core.checks import MMI, check_position
from preshake.core.geometry.sphere import Bools, Floats
from preshake.core.seismology.intensity import whole_degrees
from preshake.core.users.risk import chance_above

THRESHOLDS = (4, 5, 6, 7, 8)
LEVELS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7)
STRONG = 6


@dataclass(frozen=True, slots=True)
class Observation:
    lat: float
    lon: float
    mmi: float

    def __post_init__(self) -> None:
        check_position(self.lat, self.lon)
        MMI.check(self.mmi, "mmi")


@dataclass(frozen=True, slots=True)
class Comparison:
    """Parallel arrays, one item for each site. `sigma` is what the probability rule would use."""

    title: str
    epicentre: tuple[float, float]
    lat: Floats
    lon: Floats
    distance_km: Floats
    observed: Floats
    predicted: Floats
    sigma: Floats

    @property
    def residual(self) -> Floats:
        """Positive where the map overstates."""
        return self.predicted - self.observed

    def scores(self, thresholds: Sequence[int] = THRESHOLDS) -> dict[str, Any]:
        """Alerts are counted in whole degrees, as decisions are made."""
        felt, told = whole_degrees(self.observed), whole_degrees(self.predicted)
        strong, error = felt >= STRONG, np.abs(self.residual)
        chance = chance_above((STRONG - 0.5 - self.predicted) / self.sigma)
        return {
            "points": len(error),
            "bias": float(self.residual.mean()),
            "rms": float(np.sqrt(np.square(error).mean())),
            "within_one": float((error <= 1).mean()),
            "within_sigma": float((error <= self.sigma).mean()),
            "strong_points": int(strong.sum()),
            "strong_warned": float((told[strong] >= STRONG - 1).mean()) if strong.any() else None,
            "thresholds": [{"mmi": it, **_tally(told >= it, felt >= it)} for it in thresholds],
            "levels": [{"probability": it, **_tally(chance >= it, strong)} for it in LEVELS],
        }


def _tally(alerted: Bools, shaken: Bools) -> dict[str, int]:
    return {
        "correct": int((alerted & shaken).sum()),
        "missed": int((~alerted & shaken).sum()),
        "false": int((alerted & ~shaken).sum()),
        "quiet": int((~alerted & ~shaken).sum()),
    }
