"""The probability and expected-loss rules, over arrays of users."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from preshake.core.geometry.sphere import Bools, Floats, Ints
from preshake.core.lookup import find

# Abramowitz and Stegun 26.2.17, good to 1e-7. Neither NumPy nor PostgreSQL 15 has erf.
_TAIL = (1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.319381530)
_DEGREE_STARTS = np.arange(2, 13) - 0.5


@dataclass(frozen=True)
class Rules:
    """The users that have a rule other than the threshold, in rising order of their `rows`.

    `probability` is NaN under the loss rule, and `false_alarm_cost` under the other. `losses` is
    the weighted loss at each degree. `needs_s` and `avoids` list the actions, padded with 0.
    """

    rows: Ints
    probability: Floats
    false_alarm_cost: Floats
    losses: Floats
    needs_s: Floats
    avoids: Floats

    @classmethod
    def none(cls) -> Self:
        shapes = [(0,), (0,), (0, 12), (0, 0), (0, 0)]
        return cls(np.empty(0, np.intp), *(np.empty(each) for each in shapes))

    def columns(self, width: int = 0) -> list[Floats]:
        """Every field after `rows`, with the actions padded to `width`."""
        actions = [self.needs_s, self.avoids]
        if (more := width - self.needs_s.shape[1]) > 0:
            actions = [np.pad(each, ((0, 0), (0, more))) for each in actions]
        return [self.probability, self.false_alarm_cost, self.losses, *actions]

    def at(self, at: Ints) -> "Rules":
        return Rules(self.rows[at], *(each.take(at, axis=0) for each in self.columns()))

    def among(self, rows: Ints) -> "Rules | None":
        """The rules of a selection of users, numbered as the selection is."""
        chosen, at = self.find(rows)
        return Rules(chosen, *self.at(at).columns()) if len(chosen) else None

    def find(self, rows: Ints) -> tuple[Ints, Ints]:
        """Which of `rows` have a rule, and where each is in these arrays."""
        return find(rows, self.rows)

    @cached_property
    def by_loss(self) -> Ints:
        return np.flatnonzero(np.isnan(self.probability))

    @cached_property
    def stakes(self) -> "Stakes":
        losses, needs_s, avoids = (
            np.ascontiguousarray(each.take(self.by_loss, axis=0).T)
            for each in (self.losses, self.needs_s, self.avoids)
        )
        # The quickest useful action counts even when it will finish late, or a user in the blind
        # zone, who has the most to lose, would be told to ignore the earthquake.
        quickest_s = np.where(avoids > 0, needs_s, np.inf).min(axis=0, initial=np.inf)
        return Stakes(losses[0], losses[1:] - losses[:-1], needs_s, avoids, quickest_s)

    @cached_property
    def screen(self) -> tuple[Floats, Floats]:
        """For `decide`: the z at which a chance meets its level, and the slack on each loss."""
        z_limit = np.interp(-self.probability, -_TABLE, _TABLE_Z)
        # A table's error is bounded only if no term cancels another.
        slack = 1e-15 * self.false_alarm_cost[self.by_loss] + 1e-300
        return z_limit, np.where((self.stakes.steps < 0).any(axis=0), np.inf, slack)


class Stakes(NamedTuple):
    """A column for each user under the loss rule. `steps` is the loss that II to XII each add."""

    least: Floats
    steps: Floats
    needs_s: Floats
    avoids: Floats
    quickest_s: Floats

    def expected_loss(self, mmi_value: Floats, sigma: Floats, at: Ints | slice) -> Floats:
        reaching = chance_above((_DEGREE_STARTS[:, None] - mmi_value) / sigma)
        return self.least[at] + _down(self.steps[:, at] * reaching)

    def avoided_share(self, lead_time_s: Floats) -> Floats:
        return _down(self.avoids * (self.needs_s <= np.fmax(lead_time_s, self.quickest_s)))


@dataclass(frozen=True, slots=True)
class Risks:
    """The numbers behind each decision, parallel to a `Rules`. NaN where the rule has none."""

    sigma: Floats
    chance: Floats
    expected_loss: Floats
    avoided_share: Floats
    false_alarm_risk: Floats
    acts: Bools


def chance_above(z: Floats) -> Floats:
    """The upper tail of the standard normal distribution."""
    size = np.minimum(np.abs(z), 8)
    t = 1 / (1 + 0.2316419 * size)
    series = _TAIL[0] * t
    for coefficient in _TAIL[1:]:
        series += coefficient
        series *= t
    tail = np.exp(-0.5 * size * size) / math.sqrt(2 * math.pi) * series
    return np.where(z < 0, 1 - tail, tail)


# The nearest entry of this table is within 0.8 % of the tail, however small that is.
_PER_SIGMA = 512
_TABLE_Z = np.linspace(-8, 8, 16 * _PER_SIGMA + 1, dtype=np.float64)
_TABLE = chance_above(_TABLE_Z)
_MIDDLE = len(_TABLE) / 2
_TABLE_ERROR = 0.009


def weigh(
    rules: Rules, mmi_value: Floats, sigma: Floats, alert_mmi: NDArray[np.int8], lead_time_s: Floats
) -> Risks:
    """Intensity is normal about `mmi_value`, and reaches a degree from half a degree below it."""
    chance = np.where(alert_mmi == 1, 1, chance_above((alert_mmi - 0.5 - mmi_value) / sigma))
    expected, share = np.full((2, len(chance)), np.nan)
    by_loss, stakes = rules.by_loss, rules.stakes
    expected[by_loss] = stakes.expected_loss(mmi_value[by_loss], sigma[by_loss], slice(None))
    share[by_loss] = stakes.avoided_share(lead_time_s[by_loss])
    risk = (1 - chance) * rules.false_alarm_cost
    acts = (chance >= rules.probability) | (share * expected > risk)
    return Risks(sigma, chance, expected, share, risk, acts)


def decide(
    rules: Rules, mmi_value: Floats, sigma: Floats, alert_mmi: NDArray[np.int8], lead_time_s: Floats
) -> Bools:
    """The `acts` of `weigh`, sooner: a table settles all but the close calls. Give it no NaN."""
    (z_limit, slack), by_loss, stakes = rules.screen, rules.by_loss, rules.stakes
    z = (alert_mmi - 0.5 - mmi_value) / sigma
    acts = z < z_limit

    # Single precision errs by a fortieth of an entry at most, which _TABLE_ERROR allows for.
    value, spread, z_of = mmi_value.take(by_loss), sigma.take(by_loss), z.take(by_loss)
    entries = _DEGREE_STARTS.astype(np.float32)[:, None] - value.astype(np.float32)
    entries *= (_PER_SIGMA / spread).astype(np.float32)
    entries += _MIDDLE
    reaching = _TABLE.take(entries.astype(np.intp), mode="clip")
    share = stakes.avoided_share(lead_time_s.take(by_loss))
    gain = share * (stakes.least + np.einsum("ij,ij->j", stakes.steps, reaching))
    cost = rules.false_alarm_cost.take(by_loss)
    risk = cost * _TABLE.take((_MIDDLE - z_of * _PER_SIGMA).astype(np.intp), mode="clip")
    if len(at := np.flatnonzero(np.abs(gain - risk) < _TABLE_ERROR * (gain + risk) + slack)):
        gain[at] = share[at] * stakes.expected_loss(value[at], spread[at], at)
        risk[at] = (1 - chance_above(z_of[at])) * cost[at]
    acts[by_loss] = gain > risk

    if len(again := np.flatnonzero((np.abs(z - z_limit) < 1e-5) | (alert_mmi == 1))):
        acts[again] = weigh(
            rules.at(again), mmi_value[again], sigma[again], alert_mmi[again], lead_time_s[again]
        ).acts
    return acts


def _down(rows: Floats) -> Floats:
    """Sum each column from the top. NumPy's order, and so its last digit, depends on the shape."""
    total = np.zeros(rows.shape[1])
    for row in rows:
        total += row
    return total
