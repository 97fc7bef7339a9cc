"""Regions, cells, classes, map sets and scenarios."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field


class Extent(BaseModel):
    west: float
    south: float
    east: float = Field(description="Past 180 for whatever crosses it.")
    north: float


class GridOut(Extent):
    step: float
    rows: int
    columns: int


class RegionOut(BaseModel):
    name: str
    grid: GridOut
    source: dict[str, float | str | None]
    zones: list[dict[str, Any]] = Field(description="As in the region's file.")
    timing: dict[str, float | bool]
    map_set: str | None = Field(description="The active set.")
    maps: int = Field(description="How many maps the active set has.")
    scenarios: int = Field(description="How many a complete set has.")


class CellOut(Extent):
    label: str
    number: int
    row: int
    column: int


class ClassOut(BaseModel):
    number: int
    name: str
    min_magnitude: float
    max_magnitude: float
    depth_km: float


class MapSetOut(BaseModel):
    region: str
    name: str
    active: bool
    maps: int
    provenance: dict[str, Any]
    created_at: datetime
    adjusted: bool = Field(description="Answers are for the exact source, unless a query says not.")


class ScenarioOut(Extent):
    scenario: str
    region: str
    map_set: str
    cell: str
    magnitude_class: str
    rows: int
    columns: int
    max_mmi_value: float
    site_effects: bool
    origin: dict[str, Any]


class ExposureOut(Extent):
    cell: str
    lat: float
    lon: float
    magnitude: float | None = Field(description="That class's lower limit; null if none does.")
    mmi: int | None
    lead_time_s: float | None
