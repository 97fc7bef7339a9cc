"""Regions, their cells, magnitude classes, zones and faults."""

from typing import Any

from geoalchemy2 import Geometry, WKBElement
from sqlalchemy import (
    CheckConstraint,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    UniqueConstraint,
    text,
)
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import Mapped, mapped_column

from preshake.core.geometry.grid import MAX_CELLS
from preshake.core.seismology.tectonics import MAX_ZONES, SETTINGS
from preshake.models.base import Base, Key, between, one_line, plain_name


def region_column() -> Mapped[str]:
    return mapped_column(
        ForeignKey("regions.name", ondelete="CASCADE"), comment="The name of the region."
    )


def _angles_in_range() -> tuple[CheckConstraint, ...]:
    return between("strike", 0, 360), between("dip", 0, 90), between("rake", -180, 360)


def _known_setting() -> CheckConstraint:
    return CheckConstraint(f"setting IN {SETTINGS}", name="setting_is_known")


class _WithMechanism:
    strike: Mapped[float | None] = mapped_column(comment="Strike, degrees from north.")
    dip: Mapped[float | None] = mapped_column(comment="Dip, degrees.")
    rake: Mapped[float | None] = mapped_column(comment="Rake, degrees.")


class Region(_WithMechanism, Base):
    __tablename__ = "regions"
    __table_args__ = (
        plain_name("name"),
        CheckConstraint(
            "west >= -180 AND west < 180 AND column_count * step <= 180.000001 "
            "AND north <= 90 AND north - row_count * step >= -90.000001",
            name="grid_on_globe",
        ),
        between("step", 0.001, 10),
        CheckConstraint(
            f"row_count > 0 AND column_count > 0 AND row_count * column_count <= {MAX_CELLS}",
            name="cell_count_in_range",
        ),
        *_angles_in_range(),
        _known_setting(),
        between("max_distance_km", 1, 3000),
        between("vp", 1, 15),
        between("vs", 0.5, 10),
        CheckConstraint("vs < vp", name="vs_below_vp"),
        between("stations", 1, 100),
        between("delay_s", 0, 120),
        {"comment": "A grid of source cells with its mechanism and timing. The grid is fixed."},
    )

    id: Mapped[Key]
    name: Mapped[str] = mapped_column(unique=True, comment="Name, such as xsh.")
    west: Mapped[float] = mapped_column(comment="West edge, degrees east.")
    north: Mapped[float] = mapped_column(comment="North edge, degrees north.")
    step: Mapped[float] = mapped_column(comment="Side of a cell, degrees.")
    row_count: Mapped[int] = mapped_column(comment="Rows of cells.")
    column_count: Mapped[int] = mapped_column(comment="Columns of cells.")
    max_distance_km: Mapped[float] = mapped_column(comment="How far estimates reach.")
    vp: Mapped[float] = mapped_column(comment="P-wave speed, km/s.")
    vs: Mapped[float] = mapped_column(comment="S-wave speed, km/s.")
    stations: Mapped[int] = mapped_column(comment="Stations that must trigger before an alert.")
    delay_s: Mapped[float] = mapped_column(comment="Processing and delivery delay.")
    crusts: Mapped[list[Any]] = mapped_column(
        JSONB,
        server_default=text("'[]'::jsonb"),
        comment="For seismograms: [{name, layers, polygon}], as in the region's file.",
    )
    setting: Mapped[str] = mapped_column(
        server_default="crustal", comment="crustal, interface, intraslab or stable."
    )


class Zone(_WithMechanism, Base):
    __tablename__ = "zones"
    __table_args__ = (
        UniqueConstraint("region", "name"),
        UniqueConstraint("region", "number"),
        one_line("name", 1, 200),
        between("number", 1, MAX_ZONES),
        *_angles_in_range(),
        _known_setting(),
        between("min_depth_km", 0, 800),
        between("max_depth_km", 0, 800),
        CheckConstraint("max_depth_km > coalesce(min_depth_km, 0)", name="depths_rise"),
        CheckConstraint(
            "ST_IsValid(geom, 0) AND ST_NRings(geom) = 1 AND ST_NPoints(geom) <= 10001 "
            "AND ST_XMin(geom) BETWEEN -180 AND 180 AND ST_XMax(geom) - ST_XMin(geom) < 180 "
            "AND ST_YMin(geom) >= -90 AND ST_YMax(geom) <= 90",
            name="outline_is_simple",
        ),
        Index(None, "geom", postgresql_using="gist"),
        {"comment": "Parts of a region with a setting or a mechanism of their own."},
    )

    id: Mapped[Key]
    region: Mapped[str] = region_column()
    number: Mapped[int] = mapped_column(comment="The lowest that holds wins.")
    name: Mapped[str] = mapped_column(comment="Name within the region.")
    setting: Mapped[str | None] = mapped_column(comment="As in regions; null to leave it as it is.")
    min_depth_km: Mapped[float | None] = mapped_column(comment="Its top; null for the surface.")
    max_depth_km: Mapped[float | None] = mapped_column(comment="Its bottom; null for none.")
    geom: Mapped[WKBElement | None] = mapped_column(
        Geometry("POLYGON", 4326, spatial_index=False),
        comment="Its outline, which may run past 180; null for the whole region.",
    )


class CellFault(_WithMechanism, Base):
    __tablename__ = "cell_faults"
    __table_args__ = (
        UniqueConstraint("region", "cell"),
        ForeignKeyConstraint(
            ["region", "cell"], ["cells.region", "cells.label"], ondelete="CASCADE"
        ),
        one_line("fault", 0, 200),
        *_angles_in_range(),
        {"comment": "The mechanism of the nearest fault, for cells that were given one."},
    )

    id: Mapped[Key]
    region: Mapped[str] = mapped_column(comment="The name of the region.")
    cell: Mapped[str] = mapped_column(comment="CE_<row>_<column>.")
    fault: Mapped[str] = mapped_column(comment="Its name; empty if it has none.")
    distance_km: Mapped[float] = mapped_column(comment="From the cell's centre.")


class Cell(Base):
    __tablename__ = "cells"
    __table_args__ = (
        UniqueConstraint("region", "label"),
        Index(None, "geom", postgresql_using="gist"),
        {"comment": "Source cells, derived from each region's grid. They cannot be edited."},
    )

    id: Mapped[Key]
    region: Mapped[str] = region_column()
    label: Mapped[str] = mapped_column(comment="CE_<row>_<column>.")
    number: Mapped[int] = mapped_column(comment="From 1, row by row from the north-west.")
    grid_row: Mapped[int] = mapped_column(comment="From 1, from the north.")
    grid_column: Mapped[int] = mapped_column(comment="From 1, from the west.")
    geom: Mapped[WKBElement] = mapped_column(
        Geometry("POLYGON", 4326, spatial_index=False), nullable=False, comment="Outline."
    )


class MagnitudeClass(Base):
    __tablename__ = "magnitude_classes"
    __table_args__ = (
        UniqueConstraint("region", "name"),
        UniqueConstraint("region", "number"),
        plain_name("name"),
        between("number", 1, 100),
        between("min_magnitude", -2, 10),
        between("max_magnitude", -2, 10),
        CheckConstraint("min_magnitude < max_magnitude", name="magnitudes_rise"),
        between("depth_km", 0, 800),
        {"comment": "Each region's magnitude classes, with no gap or overlap."},
    )

    id: Mapped[Key]
    region: Mapped[str] = region_column()
    number: Mapped[int] = mapped_column(comment="From 1, by rising magnitude.")
    name: Mapped[str] = mapped_column(comment="Name, such as IC.")
    min_magnitude: Mapped[float] = mapped_column(comment="Lower limit, inside the class.")
    max_magnitude: Mapped[float] = mapped_column(comment="Upper limit, where the next begins.")
    depth_km: Mapped[float] = mapped_column(comment="Depth assumed where none is given.")


class TravelTime(Base):
    __tablename__ = "travel_times"
    __table_args__ = (
        {"comment": "First arrivals through the crust of each region whose timing is layered."},
    )

    region: Mapped[str] = mapped_column(
        ForeignKey("regions.name", ondelete="CASCADE"), primary_key=True, comment="Its name."
    )
    depth_km: Mapped[float] = mapped_column(primary_key=True, comment="Of the source.")
    p_s: Mapped[list[float]] = mapped_column(ARRAY(Double), comment="P, at 0, 2, 4 km and on.")
    s_s: Mapped[list[float]] = mapped_column(ARRAY(Double), comment="S, at the same distances.")
