"""Stations and end users."""

from datetime import datetime
from typing import Any

from geoalchemy2 import Geometry, WKBElement
from sqlalchemy import (
    ARRAY,
    CheckConstraint,
    Computed,
    Double,
    ForeignKey,
    Index,
    false,
    text,
    true,
)
from sqlalchemy.dialects.postgresql import JSONB, ExcludeConstraint
from sqlalchemy.orm import Mapped, mapped_column

from preshake.core.users.policy import AMOUNT, AMOUNTS, RULES
from preshake.core.users.profiles import KIND_ALERT_MMI
from preshake.models.base import Base, Key, between, one_line

_KIND_CASES = " ".join(f"WHEN '{kind}' THEN {mmi}" for kind, mmi in KIND_ALERT_MMI.items())
_OF_POINT = "CASE GeometryType(geom) WHEN 'POINT' THEN ST_{}(geom) END"


def _on_globe() -> CheckConstraint:
    return CheckConstraint(
        "NOT ST_IsEmpty(geom) AND ST_XMin(geom) >= -180 AND ST_XMax(geom) <= 180 "
        "AND ST_YMin(geom) >= -90 AND ST_YMax(geom) <= 90",
        name="geom_on_globe",
    )


class Station(Base):
    __tablename__ = "stations"
    __table_args__ = (
        one_line("network", 1, 32),
        one_line("station", 1, 64),
        one_line("name", 0, 500),
        CheckConstraint("strpos(network, '.') = 0", name="network_has_no_dot"),
        CheckConstraint("start_time < end_time", name="epoch_runs_forward"),
        CheckConstraint(
            "start_time BETWEEN '0001-01-02Z' AND '9999-12-31Z' "
            "AND end_time BETWEEN '0001-01-02Z' AND '9999-12-31Z'",
            name="times_are_finite_or_null",
        ),
        _on_globe(),
        ExcludeConstraint(
            ("network", "="),
            ("station", "="),
            (text("tstzrange(start_time, end_time)"), "&&"),
            name="one_position_at_a_time",
        ),
        Index(None, "geom", postgresql_using="gist"),
        {"comment": "Seismic stations: a row for each epoch, which is a period at one position."},
    )

    id: Mapped[Key]
    network: Mapped[str] = mapped_column(comment="Network code.")
    station: Mapped[str] = mapped_column(comment="Station code.")
    name: Mapped[str] = mapped_column(server_default="", comment="Name of the site.")
    start_time: Mapped[datetime | None] = mapped_column(comment="Start; null for unknown.")
    end_time: Mapped[datetime | None] = mapped_column(comment="End; null while open.")
    in_service: Mapped[bool] = mapped_column(
        server_default=true(), comment="False keeps it out of lead times."
    )
    invented: Mapped[bool] = mapped_column(server_default=false(), comment="Not a real station.")
    geom: Mapped[WKBElement] = mapped_column(
        Geometry("POINT", 4326, spatial_index=False), nullable=False, comment="Position."
    )


class EndUser(Base):
    __tablename__ = "end_users"
    __table_args__ = (
        one_line("user_id", 1, 200),
        one_line("name", 0, 500),
        one_line("kind", 1, 64),
        between("alert_mmi", 1, 12),
        between("design_mmi", 1, 11),
        between("vs30", 50, 4000),
        between("site_increment", -3, 3),
        CheckConstraint("threshold_mmi IS NOT NULL", name="kind_is_known_or_threshold_given"),
        CheckConstraint(f"rule IN {RULES}", name="rule_is_known"),
        CheckConstraint("vulnerability ~ '^[A-F]$'", name="vulnerability_is_a_class"),
        between("probability", 0.001, 0.999),
        *(between(each, AMOUNT.low, AMOUNT.high) for each in AMOUNTS),
        CheckConstraint(
            "(rule = 'probability') = (probability IS NOT NULL) "
            "AND (rule = 'loss') = (false_alarm_cost IS NOT NULL)",
            name="rule_goes_with_its_probability_or_false_alarm_cost",
        ),
        CheckConstraint(
            "rule <> 'loss' OR num_nulls(vulnerability, loss_table) = 1 "
            "AND actions IS NOT NULL "
            "AND num_nulls(death_weight, injury_weight, repair_weight, downtime_weight) = 0 "
            "AND (vulnerability IS NULL OR num_nulls(occupants, replacement_cost) = 0)",
            name="loss_rule_has_its_losses_weights_and_actions",
        ),
        _on_globe(),
        Index(None, "geom", postgresql_using="gist"),
        Index("end_users_with_rules_idx", "id", postgresql_where=text("rule <> 'threshold'")),
        {"comment": "Those who are warned, and the intensity at which each acts."},
    )

    id: Mapped[Key]
    user_id: Mapped[str] = mapped_column(unique=True, comment="The id used in files and the API.")
    name: Mapped[str] = mapped_column(server_default="", comment="Name.")
    kind: Mapped[str] = mapped_column(
        server_default="other", comment="Such as hospital. Gives the default threshold and actions."
    )
    alert_mmi: Mapped[int | None] = mapped_column(comment="Act at this degree and above.")
    design_mmi: Mapped[int | None] = mapped_column(comment="Act above this degree.")
    threshold_mmi: Mapped[int | None] = mapped_column(
        Computed(f"coalesce(alert_mmi, design_mmi + 1, CASE kind {_KIND_CASES} END)", True),
        comment="The threshold in force: alert_mmi, else design_mmi + 1, else the kind's.",
    )
    vs30: Mapped[float | None] = mapped_column(comment="Shear-wave speed of the top 30 m, m/s.")
    site_increment: Mapped[float | None] = mapped_column(
        comment="Degrees to add for the ground. Wins over vs30."
    )
    rule: Mapped[str] = mapped_column(
        server_default="threshold", comment="How it decides: threshold, probability or loss."
    )
    probability: Mapped[float | None] = mapped_column(comment="Act from this chance of the degree.")
    actions: Mapped[list[Any] | None] = mapped_column(
        JSONB, comment="Its own actions: [{text, needs_s, avoids}]."
    )
    vulnerability: Mapped[str | None] = mapped_column(comment="EMS-98 class, A to F.")
    occupants: Mapped[float | None] = mapped_column(comment="People present.")
    replacement_cost: Mapped[float | None] = mapped_column(comment="The cost of rebuilding.")
    loss_table: Mapped[list[Any] | None] = mapped_column(
        JSONB, comment="Its own losses: [{mmi, deaths, injuries, repair_cost, downtime_days}]."
    )
    death_weight: Mapped[float | None] = mapped_column(comment="Loss for each death.")
    injury_weight: Mapped[float | None] = mapped_column(comment="Loss for each injury.")
    repair_weight: Mapped[float | None] = mapped_column(
        comment="Loss for each unit of repair cost."
    )
    downtime_weight: Mapped[float | None] = mapped_column(comment="Loss for each day stopped.")
    false_alarm_cost: Mapped[float | None] = mapped_column(comment="Loss from acting in vain.")
    loss_by_degree: Mapped[list[float] | None] = mapped_column(
        ARRAY(Double), comment="The weighted loss at I to XII, under the loss rule. Derived."
    )
    geom: Mapped[WKBElement] = mapped_column(
        Geometry("GEOMETRY", 4326, spatial_index=False),
        nullable=False,
        comment="A point, a line or an area.",
    )
    accepts_false_alarms: Mapped[bool] = mapped_column(
        server_default=false(), comment="Warned by a single sensor, before the network confirms."
    )
    point_lat: Mapped[float | None] = mapped_column(
        Computed(_OF_POINT.format("Y"), True),
        comment="Degrees north; null unless a point. Derived.",
    )
    point_lon: Mapped[float | None] = mapped_column(
        Computed(_OF_POINT.format("X"), True), comment="Degrees east; null unless a point. Derived."
    )


class UserSample(Base):
    __tablename__ = "user_samples"
    __table_args__ = (
        {"comment": "The points at which lines and areas are assessed. Derived from end_users."},
    )

    end_user: Mapped[int] = mapped_column(
        ForeignKey("end_users.id", onupdate="CASCADE", ondelete="CASCADE"),
        primary_key=True,
        comment="Row key of the user.",
    )
    position: Mapped[int] = mapped_column(primary_key=True, comment="Order, from 1.")
    part: Mapped[int] = mapped_column(comment="The line or ring, from 1; 0 inside an area.")
    along_km: Mapped[float] = mapped_column(comment="Distance from the start of the first part.")
    lat: Mapped[float] = mapped_column(comment="Degrees north.")
    lon: Mapped[float] = mapped_column(comment="Degrees east.")
