"""Plans, and layered travel times."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry
from sqlalchemy.dialects import postgresql

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "plans",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False, comment="Row key."),
        sa.Column("name", sa.Text(), nullable=False, comment="A run with this name replaces it."),
        sa.Column(
            "kind",
            sa.Text(),
            nullable=False,
            comment="blind-zone, densify, optimize or feasibility.",
        ),
        sa.Column("invented", sa.Boolean(), nullable=False, comment="It rests on invented inputs."),
        sa.Column("summary", postgresql.JSONB(), nullable=False, comment="What --json prints."),
        sa.Column("report", sa.Text(), nullable=False, comment="A self-contained HTML page."),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
            comment="When made.",
        ),
        sa.CheckConstraint("name ~ '^[A-Za-z0-9][A-Za-z0-9_.-]{0,62}$'", name="name_is_plain"),
        sa.PrimaryKeyConstraint("id", name="plans_pkey"),
        sa.UniqueConstraint("name", name="plans_name_key"),
        schema="preshake",
        comment="Each saved run of `preshake plan`.",
    )
    op.create_table(
        "plan_features",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False, comment="Row key."),
        sa.Column("plan", sa.Text(), nullable=False, comment="Its name."),
        sa.Column("layer", sa.Text(), nullable=False, comment="Such as blind_zones or proposed."),
        sa.Column("properties", postgresql.JSONB(), nullable=False, comment="The layer's columns."),
        sa.Column(
            "geom",
            Geometry("GEOMETRY", 4326, spatial_index=False),
            nullable=False,
            comment="Its shape.",
        ),
        sa.ForeignKeyConstraint(
            ["plan"],
            ["preshake.plans.name"],
            name="plan_features_plans_fkey",
            onupdate="CASCADE",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="plan_features_pkey"),
        schema="preshake",
        comment="The layers of the plans. The views plan_<layer> give each with its columns.",
    )
    op.create_index(
        "plan_features_geom_idx",
        "plan_features",
        ["geom"],
        schema="preshake",
        postgresql_using="gist",
    )
    op.create_index(
        "plan_features_plan_layer_idx", "plan_features", ["plan", "layer"], schema="preshake"
    )
    op.create_table(
        "travel_times",
        sa.Column("region", sa.Text(), nullable=False, comment="Its name."),
        sa.Column("depth_km", sa.Double(), nullable=False, comment="Of the source."),
        sa.Column(
            "p_s", postgresql.ARRAY(sa.Double()), nullable=False, comment="P, at 0, 2, 4 km and on."
        ),
        sa.Column(
            "s_s",
            postgresql.ARRAY(sa.Double()),
            nullable=False,
            comment="S, at the same distances.",
        ),
        sa.ForeignKeyConstraint(
            ["region"],
            ["preshake.regions.name"],
            name="travel_times_regions_fkey",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("region", "depth_km", name="travel_times_pkey"),
        schema="preshake",
        comment="First arrivals through the crust of each region whose timing is layered.",
    )


def downgrade() -> None:
    for table in ("travel_times", "plan_features", "plans"):
        op.execute(f"DROP TABLE preshake.{table} CASCADE")
