"""The tables of schema `preshake`."""

from preshake.models.access import ApiKey, Webhook
from preshake.models.audit import Alert, Delivery, EventLog, Relay
from preshake.models.base import SCHEMA, Base, Revision, UserEdit
from preshake.models.inventory import EndUser, Station, UserSample
from preshake.models.maps import MapSet, ScenarioMap
from preshake.models.plans import Plan, PlanFeature
from preshake.models.regions import Cell, CellFault, MagnitudeClass, Region, TravelTime, Zone

__all__ = [
    "SCHEMA",
    "Alert",
    "ApiKey",
    "Base",
    "Cell",
    "CellFault",
    "Delivery",
    "EndUser",
    "EventLog",
    "MagnitudeClass",
    "MapSet",
    "Plan",
    "PlanFeature",
    "Region",
    "Relay",
    "Revision",
    "ScenarioMap",
    "Station",
    "TravelTime",
    "UserEdit",
    "UserSample",
    "Webhook",
    "Zone",
]
