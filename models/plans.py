"""The results of planning."""

from datetime import datetime
from typing import Any

from geoalchemy2 import Geometry, WKBElement
from sqlalchemy import BigInteger, ForeignKey, Identity, Index, func
from sqlalchemy.orm import Mapped, mapped_column

from preshake.models.base import Base, Key, plain_name


class Plan(Base):
    __tablename__ = "plans"
    __table_args__ = (plain_name("name"), {"comment": "Each saved run of `preshake plan`."})

    id: Mapped[Key]
    name: Mapped[str] = mapped_column(unique=True, comment="A run with this name replaces it.")
    kind: Mapped[str] = mapped_column(comment="blind-zone, densify, optimize or feasibility.")
    invented: Mapped[bool] = mapped_column(comment="It rests on invented inputs.")
    summary: Mapped[dict[str, Any]] = mapped_column(comment="What --json prints.")
    report: Mapped[str] = mapped_column(comment="A self-contained HTML page.")
    created_at: Mapped[datetime] = mapped_column(server_default=func.now(), comment="When made.")


class PlanFeature(Base):
    __tablename__ = "plan_features"
    __table_args__ = (
        Index(None, "plan", "layer"),
        Index(None, "geom", postgresql_using="gist"),
        {"comment": "The layers of the plans. The views plan_<layer> give each with its columns."},
    )

    id: Mapped[int] = mapped_column(BigInteger, Identity(), primary_key=True, comment="Row key.")
    plan: Mapped[str] = mapped_column(
        ForeignKey("plans.name", onupdate="CASCADE", ondelete="CASCADE"), comment="Its name."
    )
    layer: Mapped[str] = mapped_column(comment="Such as blind_zones or proposed.")
    properties: Mapped[dict[str, Any]] = mapped_column(comment="The layer's columns.")
    geom: Mapped[WKBElement] = mapped_column(
        Geometry("GEOMETRY", 4326, spatial_index=False), nullable=False, comment="Its shape."
    )
