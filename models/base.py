"""What all tables share, and the tables through which servers notice changes."""

from datetime import datetime
from typing import Annotated, Any, ClassVar
from uuid import UUID

from sqlalchemy import (
    ARRAY,
    BigInteger,
    CheckConstraint,
    DateTime,
    Double,
    Identity,
    Integer,
    MetaData,
    Text,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from preshake.core.checks import NAME_PATTERN

SCHEMA = "preshake"
Key = Annotated[int, mapped_column(Identity(), primary_key=True, comment="Row key.")]


class Base(DeclarativeBase):
    metadata = MetaData(
        schema=SCHEMA,
        naming_convention={
            "pk": "%(table_name)s_pkey",
            "uq": "%(table_name)s_%(column_0_N_name)s_key",
            "fk": "%(table_name)s_%(referred_table_name)s_fkey",
            "ix": "%(table_name)s_%(column_0_N_name)s_idx",
        },
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        float: Double,
        datetime: DateTime(timezone=True),
        dict[str, Any]: JSONB,
    }


def between(column: str, low: float, high: float) -> CheckConstraint:
    """PostgreSQL sorts NaN above every number, so this refuses it too."""
    return CheckConstraint(f"{column} BETWEEN {low} AND {high}", name=f"{column}_in_range")


def plain_name(column: str) -> CheckConstraint:
    return CheckConstraint(f"{column} ~ '{NAME_PATTERN}'", name=f"{column}_is_plain")


def one_line(column: str, shortest: int, longest: int) -> CheckConstraint:
    return CheckConstraint(
        f"length({column}) BETWEEN {shortest} AND {longest} "
        rf"AND {column} !~ '[\x01-\x1f\x7f-\x9f\ufffe\uffff]|^ | $'",
        name=f"{column}_is_one_trimmed_line",
    )


class Revision(Base):
    __tablename__ = "revisions"
    __table_args__ = ({"comment": "A token for each part of the store, renewed by every change."},)

    topic: Mapped[str] = mapped_column(primary_key=True, comment="maps, stations, users or keys.")
    token: Mapped[UUID] = mapped_column(comment="Random, so a restored store never repeats one.")


class UserEdit(Base):
    __tablename__ = "user_edits"
    __table_args__ = (
        {"comment": "The latest changes to end_users, so that servers read only those. Derived."},
    )

    id: Mapped[int] = mapped_column(BigInteger, Identity(), primary_key=True, comment="Order.")
    old_token: Mapped[UUID] = mapped_column(unique=True, comment="The users' token before it.")
    new_token: Mapped[UUID] = mapped_column(comment="The users' token after it.")
    keys: Mapped[list[int] | None] = mapped_column(
        ARRAY(Integer), comment="The row keys of the users; null if there were over 1,000."
    )
