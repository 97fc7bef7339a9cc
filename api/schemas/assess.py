"""The question and the answer of /v1/assess."""

from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, Field

from preshake.api.schemas import Body, Number
from preshake.core.assessment.answer import Layout
from preshake.core.assessment.atlas import Status
from preshake.core.assessment.query import Query, Site, UserChoice
from preshake.core.errors import InputError
from preshake.core.seismology.timing import LeadTimeModel

MAX_SITES = 100_000


class SiteIn(Body):
    id: str | None = Field(None, description="By default, the position in the list, from 1.")
    lat: Number = Field(examples=[30.66])
    lon: Number = Field(examples=[104.07])
    vs30: Number | None = Field(None, description="m/s.")
    site_increment: Number | None = Field(None, description="Degrees to add; wins over vs30.")


class Question(Body):
    lat: Number = Field(description="Epicentre, -90 to 90.", examples=[30.34])
    lon: Number = Field(description="Epicentre, -180 to 180.", examples=[101.737])
    magnitude: Number = Field(description="-2 to 10.", examples=[6.3])
    depth_km: Number | None = Field(None, description="By default, that of the class.")
    sites: list[SiteIn] = Field([], max_length=MAX_SITES)
    users: UserChoice | list[str] = Field("alerted", description="Whom to report, or their ids.")
    lead_time_model: LeadTimeModel = "network"
    layout: Layout = "rows"
    region: str | None = Field(None, description="Chooses among overlapping regions.")
    time: AwareDatetime | None = Field(None, description="Count the stations of this time.")
    magnitude_sigma: Number = Field(0.0, description="For the probability and loss rules.")
    location_sigma_km: Number = Field(0.0, description="For the probability and loss rules.")
    map_set: str | None = Field(None, description="By default, the active set.")

    def query(self) -> Query:
        sites = []
        for position, each in enumerate(self.sites):
            try:
                sites.append(Site(each.lat, each.lon, each.id, each.vs30, each.site_increment))
            except InputError as error:
                raise InputError(error.reason, f"sites.{position}.{error.field}") from None
        fields = vars(self) | {"sites": sites}
        del fields["layout"], fields["map_set"]
        return Query(**fields)


class SiteOut(BaseModel):
    id: str
    mmi: int | None = Field(description="The whole degree, rounded half up. Null if unknown.")
    mmi_value: float | None
    source: Literal["map", "estimate", "none"]
    distance_km: float
    lead_time_s: float | None = Field(description="May be negative. Null with too few stations.")
    in_blind_zone: bool | None


class Position(BaseModel):
    lat: float
    lon: float


class Stretch(BaseModel):
    from_km: float
    to_km: float
    start: Position
    end: Position


class OverThreshold(BaseModel):
    share: float = Field(description="Of the length or the area, from 0 to 1.")
    stretches: list[Stretch]


class UserOut(SiteOut):
    name: str
    alert_mmi: int
    decision: Literal["act", "ignore", "out_of_range"]
    reason: str
    basis: dict[str, float] | None = Field(description="The numbers of a probability or loss rule.")
    actions: list[str] = Field(description="What fits in the time left.")
    over_threshold: OverThreshold | None = Field(description="For a line or an area.")


class Answer(BaseModel):
    status: Status
    region: str | None
    map_set: str | None = Field(description="Null unless a stored map was used.")
    cell: str | None
    cell_number: int | None
    magnitude_class: str | None
    scenario: str | None
    saturated: bool = Field(description="The magnitude is above the top class.")
    depth_km: float
    lead_time_model: LeadTimeModel
    alert_time_s: float | None = Field(description="Seconds after the origin.")
    blind_zone_km: float | None
    notes: list[str] = Field(description="Whatever weakens this answer.")
    sites: list[SiteOut] | dict[str, list[Any]]
    users: list[UserOut] | dict[str, list[Any]]
