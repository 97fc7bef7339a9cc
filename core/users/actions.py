"""What a user can get done in the time left."""

from collections.abc import Sequence
from typing import NamedTuple

# Each action's text, and the seconds that must be left for it to be advised.
Plan = Sequence[tuple[str, float]]


class Action(NamedTuple):
    """`avoids` is the share of the loss that it prevents, which the loss rule uses."""

    text: str
    needs_s: float
    avoids: float = 0.0


# People take cover however little time is left, and are never also sent somewhere else.
_EVERYONE = (Action("Sound the alarm", 0), Action("Drop, cover and hold on", 0))
# Times follow Cremen et al. 2022, table 1. The trains are our addition.
_LIGHTS = Action("Turn traffic lights red", 0)
_CONTROL = Action("Engage structural control", 0)
_TRAINS = Action("Brake trains", 0)
_LIFTS = Action("Stop lifts at the nearest floor", 5)
_GAS = Action("Shut off gas", 5)
_COMPUTERS = Action("Shut down computers", 5)
_MACHINERY = Action("Stop machinery", 10)
_LINES = Action("Stop production lines", 10)
_SURGERY = Action("Stop surgery", 10)
_TRAFFIC = Action("Close underpasses and garages to traffic", 10)

_PUBLIC = (*_EVERYONE, _LIGHTS, _LIFTS, _GAS, _TRAFFIC)
_BY_KIND = {
    "surgery": (*_EVERYONE, _SURGERY),
    "hospital": (*_EVERYONE, _CONTROL, _LIFTS, _GAS, _SURGERY),
    "school": (*_EVERYONE, _GAS),
    "factory": (*_EVERYONE, _CONTROL, _GAS, _COMPUTERS, _MACHINERY, _LINES),
    "nuclear": (*_EVERYONE, _CONTROL, _LIFTS, _MACHINERY),
    "railway": (*_EVERYONE, _TRAINS, _TRAFFIC),
    "pipeline": (*_EVERYONE, _GAS, _MACHINERY),
    "town": _PUBLIC,
    "city": _PUBLIC,
}
_ANY_KIND = (*_EVERYONE, _CONTROL, _LIFTS, _GAS, _COMPUTERS, _MACHINERY)


def default_actions(kind: str) -> tuple[Action, ...]:
    """A kind's actions, quickest first."""
    return _BY_KIND.get(kind, _ANY_KIND)


def plan_of(actions: Sequence[Action], by_loss: bool) -> Plan:
    """The loss rule always counts on its quickest useful action, so that one is always advised."""
    granted_s = min(each.needs_s for each in actions if each.avoids) if by_loss else 0
    return [(text, needs_s if needs_s > granted_s else 0) for text, needs_s, _ in actions]


def fitting(plan: Plan, left_s: float) -> list[str]:
    """With no time left, or no way to know (NaN), only what takes no time fits."""
    return [text for text, needs_s in plan if not needs_s or needs_s <= left_s]
