"""One invented policy for each rule."""

from preshake.core.users.actions import Action
from preshake.core.users.policy import Loss, Policy

ACTIONS = (Action("Shut off gas", 3, 0.2), Action("Stop the line", 12, 0.3))
WEIGHTS = {"death_weight": 2e6, "injury_weight": 5e4, "repair_weight": 1, "downtime_weight": 1e5}
BY_CLASS = Policy("loss", None, ACTIONS, "C", 200, 5e7, **WEIGHTS, false_alarm_cost=4e4)
TABLE = (Loss(6, repair_cost=1e5), Loss(8, 1, 10, 5e5, 20))  # Weighted: 1e5 and 5e6.
BY_TABLE = Policy("loss", None, ACTIONS, loss_table=TABLE, **WEIGHTS, false_alarm_cost=4e4)
POLICIES = [Policy("probability", 0.2), BY_CLASS, BY_TABLE]
