"""Modified Mercalli intensity: the prediction equation, site terms, and conversion from motion."""

import math
from typing import Literal, NamedTuple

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


def allen2012(magnitude: float, hypocentral_km: Floats) -> Floats:
    """Median MMI from moment magnitude and hypocentral distance (Allen, Wald and Worden 2012)."""
    near_km = _near_km(magnitude)
    mmi: Floats = np.log(np.square(hypocentral_km) + near_km**2)
    mmi *= -1.402 / 2
    mmi += 2.085 + 1.428 * magnitude
    mmi += 0.078 * np.log(np.maximum(hypocentral_km, 50) / 50)
    return on_scale(mmi)


def allen2012_sigma(
    magnitude: float,
    epicentral_km: Floats,
    depth_km: float,
    magnitude_sigma: float,
    location_sigma_km: float,
    of_map: Floats | None = None,
) -> Floats:
    """The equation's scatter, widened through its slopes by the uncertainty of the source.

    A map's own sigma, where it is not NaN, takes the place of that scatter.
    """
    r2 = np.square(epicentral_km) + depth_km**2
    near_km, scatter = _near_km(magnitude), of_map
    if scatter is None or np.isnan(scatter).any():
        own = 0.82 + 0.37 * 22.9**2 / (22.9**2 + r2)
        scatter = own if scatter is None else np.where(np.isnan(scatter), own, scatter)
    if not (magnitude_sigma or location_sigma_km):
        return scatter
    spread = r2 + near_km**2
    by_magnitude = 1.428 - 1.402 * near_km * (near_km + 0.209) / spread
    by_km = (0.078 * (r2 > 2500) / np.maximum(r2, 2500) - 1.402 / spread) * epicentral_km
    sigma: Floats = np.sqrt(
        scatter**2 + (by_magnitude * magnitude_sigma) ** 2 + (by_km * location_sigma_km) ** 2
    )
    return sigma


def _near_km(magnitude: float) -> float:
    return -0.209 + 2.042 * math.exp(magnitude - 5)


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
