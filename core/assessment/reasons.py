"""Why each user was told what it was."""

import math
from functools import cache
from typing import Any

import numpy as np

from preshake.core.assessment.assess import ACT, IGNORE, OUT_OF_RANGE, Assessment
from preshake.core.geometry.sphere import Ints
from preshake.core.lookup import Objects
from preshake.core.seismology.intensity import ROMAN

Basis = dict[str, Any]
_BLIND = " In the blind zone: shaking begins before the alert."


def explain(assessment: Assessment, rows: Ints) -> tuple[list[str], list[Basis | None]]:
    """A sentence for each user and, under a rule other than the threshold, its numbers."""
    users, decision = assessment.users, assessment.decision[rows]
    shaking = assessment.shaking_of(rows)
    below = assessment.earthquake.match.status == "below_threshold"
    alert_mmi, blind = users.alert_mmi[rows], shaking.lead_time_s < 0
    code = ((decision.astype(np.intp) * 13 + shaking.mmi) * 13 + alert_mmi) * 2 + blind
    reasons: list[str] = _threshold_reasons(below).take(code).tolist()
    bases: list[Basis | None] = [None] * len(rows)
    if users.rules is None or below:
        return reasons, bases
    ruled, at = users.rules.find(rows)
    ruled, at = (each[decision[ruled] != OUT_OF_RANGE] for each in (ruled, at))
    risks = assessment.risks_of(at)
    columns = (
        *(ruled, risks.acts, alert_mmi[ruled], blind[ruled], users.rules.probability[at]),
        *(risks.sigma, risks.chance, risks.expected_loss, risks.avoided_share),
        risks.false_alarm_risk,
    )
    for index, acts, degree, late, level, sigma, chance, loss, share, risk in zip(
        *(each.tolist() for each in columns), strict=True
    ):
        basis: Basis = {"sigma": sigma, "probability": chance}
        said = f"The chance of MMI {ROMAN[degree]} or more is {chance:.1%}"
        if math.isnan(level):
            basis |= {"expected_loss": loss, "avoided_share": share, "false_alarm_risk": risk}
            said += (
                f". Acting avoids {share:.0%} of an expected loss of {_amount(loss)}, which is "
                f"{_amount(share * loss)}: {'more' if acts else 'no more'} than the "
                f"{_amount(risk)} at risk from a false alarm."
            )
        else:
            said += f", which {'reaches' if acts else 'is below'} the level of {level:.1%}."
        reasons[index], bases[index] = said + _BLIND * (acts and late), basis
    return reasons, bases


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


@cache
def _threshold_reasons(below_threshold: bool) -> Objects:
    """Every reason, by decision, degree, threshold and whether the user is in the blind zone."""
    table = np.empty((3, 13, 13, 2), object)
    table[:] = "Beyond the distance that the maps and the equation reach."
    for mmi, threshold in np.ndindex(13, 13):
        felt, limit = f"MMI {ROMAN[mmi]}", f"the threshold of {ROMAN[threshold]}"
        table[IGNORE, mmi, threshold] = f"{felt} is below {limit}."
        table[ACT, mmi, threshold] = f"{felt} reaches {limit}.", f"{felt} reaches {limit}.{_BLIND}"
    if below_threshold:
        table[IGNORE] = "The magnitude is below the lowest class."
    return table
