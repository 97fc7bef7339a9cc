"""The probability and expected-loss rules, over arrays of users."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from preshake.core.geo import Bools, Floats, Ints

# Abramowitz and Stegun 26.2.17, good to 1e-7. Neither NumPy nor PostgreSQL 15 has erf.
_TAIL = (1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.319381530)
_DEGREE_STARTS = np.arange(2, 13) - 0.5


@dataclass(frozen=True, slots=True)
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

    def among(self, rows: Ints) -> "Rules | None":
        """The rules of a selection of users, numbered as the selection is."""
        chosen, at = self.find(rows)
        if not len(chosen):
            return None
        parts = {name: getattr(self, name)[at] for name in Rules.__slots__}
        return replace(Rules(**parts), rows=chosen)

    def find(self, rows: Ints) -> tuple[Ints, Ints]:
        """Which of `rows` have a rule, and where each is in these arrays."""
        at = np.searchsorted(self.rows, rows).clip(max=len(self.rows) - 1)
        chosen = np.flatnonzero(self.rows[at] == rows)
        return chosen, at[chosen]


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
    tail = np.exp(-0.5 * size * size) / math.sqrt(2 * math.pi) * t * np.polyval(_TAIL, t)
    return np.where(z < 0, 1 - tail, tail)


def weigh(
    rules: Rules, mmi_value: Floats, sigma: Floats, alert_mmi: NDArray[np.int8], lead_time_s: Floats
) -> Risks:
    """Intensity is normal about `mmi_value`, and reaches a degree from half a degree below it."""
    chance = np.where(alert_mmi == 1, 1, chance_above((alert_mmi - 0.5 - mmi_value) / sigma))
    expected, share = np.full((2, len(chance)), np.nan)
    by_loss = np.flatnonzero(np.isnan(rules.probability))
    losses, needs_s, avoids = rules.losses[by_loss], rules.needs_s[by_loss], rules.avoids[by_loss]
    reaching = chance_above((_DEGREE_STARTS - mmi_value[by_loss, None]) / sigma[by_loss, None])
    expected[by_loss] = losses[:, 0] + (np.diff(losses) * reaching).sum(axis=1)
    # The quickest useful action counts even when it will finish late, or a user in the blind zone,
    # who has the most to lose, would be told to ignore the earthquake.
    quickest_s = np.where(avoids > 0, needs_s, np.inf).min(axis=1, initial=np.inf)
    working_s = np.fmax(lead_time_s[by_loss], quickest_s)
    share[by_loss] = (avoids * (needs_s <= working_s[:, None])).sum(axis=1)
    risk = (1 - chance) * rules.false_alarm_cost
    acts = (chance >= rules.probability) | (share * expected > risk)
    return Risks(sigma, chance, expected, share, risk, acts)
