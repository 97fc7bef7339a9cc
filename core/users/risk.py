"""The probability and expected-loss rules. migrations/sql/23_rules.sql repeats the arithmetic."""

import math
from typing import Any, NamedTuple

import numpy as np

from preshake.core.compiler import compiled, part
from preshake.core.geometry.places import Table
from preshake.core.geometry.sphere import Floats, Ints
from preshake.core.lookup import find
from preshake.core.seismology.intensity import allen2012_scatter, bell, chance_above

part(allen2012_scatter)
part(bell)
part(chance_above)


class Rules(NamedTuple):
    """The users that have a rule other than the threshold, in rising order of their `rows`.

    `probability` is NaN under the loss rule, and `false_alarm_cost` under the other. `losses` is
    the weighted loss at each degree. `needs_s` and `avoids` list the actions, padded with 0.
    """

    rows: Ints
    probability: Floats
    false_alarm_cost: Floats
    losses: Table
    needs_s: Table
    avoids: Table

    def columns(self, width: int = 0) -> list[Floats]:
        """Every field after `rows`, with the actions padded to `width`."""
        actions = [self.needs_s, self.avoids]
        if (more := width - self.needs_s.shape[1]) > 0:
            actions = [np.pad(each, ((0, 0), (0, more))) for each in actions]
        return [self.probability, self.false_alarm_cost, self.losses, *actions]

    def among(self, rows: Ints) -> "Rules":
        """The rules of a selection of users, numbered as the selection is."""
        chosen, at = self.find(rows)
        return Rules(chosen, *(each.take(at, axis=0) for each in self.columns()))

    def find(self, rows: Ints) -> tuple[Ints, Ints]:
        """Which of `rows` have a rule, and where each is in these arrays."""
        return find(rows, self.rows)


NO_RULES = Rules(
    np.empty(0, np.intp),
    np.empty(0),
    np.empty(0),
    np.empty((0, 12)),
    np.empty((0, 0)),
    np.empty((0, 0)),
)


class Uncertainty(NamedTuple):
    """What widens the scatter. `scatter` is the model's, for places off the map; NaN if none."""

    scatter: float
    depth_km: float
    near_km: float
    magnitude_sigma: float
    location_sigma_km: float


class Risk(NamedTuple):
    """The numbers behind a decision. NaN where the rule has none."""

    sigma: float
    probability: float
    expected_loss: float
    avoided_share: float
    false_alarm_risk: float


@part
def sigma_at(it: Uncertainty, km: float, of_map: float) -> float:
    """The map's scatter, else the model's, else that of Allen et al. 2012.

    The uncertainty of the source widens it, through the slopes of their equation.
    """
    scatter = it.scatter if math.isnan(of_map) else of_map
    if math.isnan(scatter):
        scatter = allen2012_scatter(km, it.depth_km)
    if not (it.magnitude_sigma or it.location_sigma_km):
        return scatter
    squared = km**2 + it.depth_km**2
    spread = squared + it.near_km**2
    by_magnitude = 1.428 - 1.402 * it.near_km * (it.near_km + 0.209) / spread
    by_km = ((0.078 / squared if squared > 2500 else 0.0) - 1.402 / spread) * km
    return math.sqrt(
        scatter**2 + (by_magnitude * it.magnitude_sigma) ** 2 + (by_km * it.location_sigma_km) ** 2
    )


@part
def weigh(
    rules: Rules,
    at: int,
    mmi_value: float,
    sigma: float,
    alert_mmi: int,
    lead_time_s: float,
    reaching: Floats,
) -> Risk:
    """Intensity is normal about `mmi_value`, and reaches a degree from half a degree below it.

    `reaching` is room for twelve numbers.
    """
    per_sigma = 1 / sigma
    chance = 1.0 if alert_mmi == 1 else chance_above((alert_mmi - 0.5 - mmi_value) * per_sigma)
    if not math.isnan(rules.probability[at]):
        return Risk(sigma, chance, math.nan, math.nan, math.nan)
    losses, expected = rules.losses[at], 0.0
    for below in range(len(reaching)):
        reaching[below] = chance_above((np.int32(below) + 0.5 - mmi_value) * per_sigma)
    for degree in range(11, 0, -1):
        expected += (losses[degree] - losses[degree - 1]) * reaching[degree]
    expected += losses[0]
    # The quickest useful action counts even when it will finish late, or a user in the blind
    # zone, who has the most to lose, would be told to ignore the earthquake.
    quickest_s, share = math.inf, 0.0
    for action in range(rules.avoids.shape[1]):
        if rules.avoids[at, action] > 0:
            quickest_s = min(quickest_s, rules.needs_s[at, action])
    for action in range(rules.avoids.shape[1]):
        if rules.needs_s[at, action] <= quickest_s or rules.needs_s[at, action] <= lead_time_s:
            share += rules.avoids[at, action]
    return Risk(sigma, chance, expected, share, (1 - chance) * rules.false_alarm_cost[at])


@part
def worth_acting(risk: Risk, level: float) -> bool:
    """`level` is the user's probability, or NaN under the loss rule."""
    gain = risk.avoided_share * risk.expected_loss
    return risk.probability >= level or gain > risk.false_alarm_risk


@compiled
def sigmas_at(it: Uncertainty, km: Floats, of_map: Floats) -> Floats:
    sigmas = np.empty(len(km))
    for at in range(len(km)):
        sigmas[at] = sigma_at(it, km[at], of_map[at])
    return sigmas


@compiled
def weigh_each(
    rules: Rules, at: Ints, mmi_value: Floats, sigma: Floats, alert_mmi: Ints, lead_time_s: Floats
) -> Any:
    """A row for each of some rules, with the fields of `Risk`."""
    risks, reaching = np.empty((len(at), 5)), np.empty(12)
    for n in range(len(at)):
        risk = weigh(rules, at[n], mmi_value[n], sigma[n], alert_mmi[n], lead_time_s[n], reaching)
        for field in range(5):
            risks[n, field] = risk[field]
    return risks
