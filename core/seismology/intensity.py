"""Modified Mercalli intensity: its scale and scatter, site terms, and conversion from motion."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from preshake.core.checks import MMI, Range
from preshake.core.geometry.sphere import Floats

ROMAN = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
# The usual colours of ShakeMap, by degree. XI and XII share that of X.
COLOURS = (
    *("", "#ffffff", "#bfccff", "#a0e6ff", "#80ffff", "#7aff93", "#ffff00"),
    *("#ffc800", "#ff9100", "#ff0000", "#c80000", "#c80000", "#c80000"),
)
VS30 = Range(50, 4000)
SITE_INCREMENT = Range(-3, 3)

Measure = Literal["pga", "dga", "pgv"]
Conversion = Literal["wald1999", "worden2012"]


def on_scale(mmi: Floats) -> Floats:
    """Hold values to the scale, I to XII, in place. NaN stays NaN."""
    return np.minimum(np.maximum(mmi, MMI.low, out=mmi), MMI.high, out=mmi)


def whole_degrees(mmi: NDArray[np.floating]) -> NDArray[np.int8]:
    """Round half up, where NumPy's own rounding would go to the even degree. NaN gives 0."""
    raised = np.add(mmi, 0.5, dtype=np.float64)
    degrees: NDArray[np.int8] = np.fmax(raised, 0, out=raised).astype(np.int8)
    return degrees


def allen2012_near_km(magnitude: float) -> float:
    """The distance within which intensity levels off (Allen, Wald and Worden 2012)."""
    return -0.209 + 2.042 * math.exp(magnitude - 5)


def allen2012_scatter(epicentral_km: Any, depth_km: float) -> Any:
    """The standard deviation of observations about that equation, for a number or an array."""
    return 0.82 + 0.37 * 22.9**2 / (22.9**2 + epicentral_km**2 + depth_km**2)


def bell(z: Any) -> Any:
    """exp(-z² / 2) out to z = 8, to 1 part in 1e10. Compiled, this is quicker than a call."""
    x, series = z * z * (-1 / 512), 1.0
    for order in range(8, 0, -1):
        series = 1 + series * x * (1 / order)
    for _ in range(8):
        series = series * series
    return series


def chance_above(z: Any) -> Any:
    """The upper tail of the standard normal distribution, for a number or an array.

    Abramowitz and Stegun 26.2.17, good to 1e-7. Neither NumPy nor PostgreSQL 15 has erf.
    """
    size = np.minimum(np.abs(z), 8.0)
    t = 1 / (1 + 0.2316419 * size)
    series = -0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))
    tail = bell(size) * (1 / math.sqrt(2 * math.pi)) * t * (0.319381530 + t * series)
    return tail + (z < 0) * (1 - 2 * tail)


def site_term(vs30: float | None, site_increment: float | None) -> float:
    """Degrees to add for the ground at a site. An explicit increment wins over Vs30, in m/s.

    PGV scales as (760 / Vs30) ** 0.6 (Boore and Atkinson 2008), and MMI rises by 3.16 for each
    factor of ten in PGV (Worden et al. 2012).
    """
    if site_increment is not None:
        return site_increment
    if vs30 is None:
        return 0.0
    return 3.16 * 0.6 * math.log10(760 / min(max(vs30, 180), 1300))


class _Branches(NamedTuple):
    low_intercept: float
    low_slope: float
    high_intercept: float
    high_slope: float
    switch_lg: float


_CONVERSIONS = {
    ("wald1999", "pga"): _Branches(1.00, 2.20, -1.66, 3.66, 1.82),
    ("wald1999", "pgv"): _Branches(3.40, 2.10, 2.35, 3.47, 0.76),
    ("worden2012", "pga"): _Branches(1.78, 1.55, -1.60, 3.70, 1.57),
    ("worden2012", "pgv"): _Branches(3.78, 1.47, 2.89, 3.16, 0.53),
}


def mmi_from_motion(motion: Floats, measure: Measure, conversion: Conversion) -> Floats:
    """MMI from acceleration in cm/s² or velocity in cm/s. DGA converts as PGA does."""
    line = _CONVERSIONS[conversion, "pgv" if measure == "pgv" else "pga"]
    with np.errstate(divide="ignore"):
        lg = np.log10(motion)
    low = line.low_intercept + line.low_slope * lg
    high = line.high_intercept + line.high_slope * lg
    return on_scale(np.where(lg <= line.switch_lg, low, high))
