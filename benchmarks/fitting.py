"""Fit the coefficients of model tectonic to observed intensities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from preshake.core.geometry.sphere import Floats, Points
from preshake.core.seismology.attenuation import Coefficients, tectonic
from preshake.core.seismology.intensity import on_scale, site_term
from preshake.core.seismology.scores import Comparison, Observation
from preshake.core.seismology.tectonics import Source, Zone, tectonics_at
from preshake.loaders.observations.earthquakes import PastEarthquake

# Degrees added to the best fit. Without them more sites are missed than are alerted in vain.
LEAN = 0.07
# The terms of two settings rest on a few earthquakes each, so they are drawn a little towards 0.
_SHRUNK, _RIDGE = ("intraslab", "stable"), 0.3
_TERMS = Coefficients._fields[:-1]


@dataclass(frozen=True)
class Sample:
    """One earthquake's sites. The equation there is `fixed + terms @ coefficients`."""

    sequence: str
    fixed: Floats
    terms: Floats
    scored: Comparison

    @classmethod
    def of(
        cls, quake: PastEarthquake, observations: Sequence[Observation], scored: Comparison
    ) -> "Sample":
        """`scored` must hold every one of the observations."""
        assert len(observations) == len(scored.observed)
        depth_km, it = scored.about["depth_km"], quake.mechanism
        source, zones = Source(it.strike, it.dip, it.rake), [Zone(setting=quake.setting)]
        faulting = tectonics_at(quake.lat, quake.lon, depth_km, source, zones).faulting
        km, azimuth = Points.of(scored.lat, scored.lon).polar_from(quake.lat, quake.lon)
        ground = np.array([site_term(each.vs30, None) for each in observations])

        def predicted(by: Coefficients) -> Floats:
            equation = tectonic(quake.magnitude, depth_km, faulting, by)
            return np.array(equation.off_scale_at(km, azimuth) + by.vs30_share * ground)

        none = Coefficients(*[0.0] * len(Coefficients._fields))
        fixed = predicted(none)
        terms = [predicted(none._replace(**{name: 1.0})) - fixed for name in _TERMS]
        return cls(quake.sequence, fixed, np.column_stack(terms), scored)

    def under(self, by: Coefficients) -> Comparison:
        predicted = on_scale(self.fixed + self.terms @ by[:-1])
        return replace(self.scored, predicted=predicted, sigma=np.full_like(predicted, by.sigma))


def fit(samples: Sequence[Sample]) -> Coefficients:
    """Least squares, in which each earthquake has the same weight. Sigma is the RMS about it."""
    weights = np.concatenate([np.full(len(it.fixed), len(it.fixed) ** -0.5) for it in samples])
    terms = np.vstack([each.terms for each in samples]) * weights[:, None]
    wanted = np.concatenate([each.scored.observed - each.fixed for each in samples]) * weights
    ridge = _RIDGE * np.eye(len(_TERMS))[[_TERMS.index(each) for each in _SHRUNK]]
    best = np.linalg.lstsq(np.vstack([terms, ridge]), np.append(wanted, [0] * len(ridge)))[0]
    best[0] += LEAN
    sigma = np.sqrt(np.square(terms @ best - wanted).sum() / len(samples))
    return Coefficients(*np.append(best, sigma).tolist())


def held_out(samples: Sequence[Sample]) -> list[Comparison]:
    """Each earthquake under the coefficients that were fitted without its whole sequence."""
    return [
        it.under(fit([each for each in samples if each.sequence != it.sequence])) for it in samples
    ]
