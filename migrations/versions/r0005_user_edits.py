"""A log of the latest edits to users, and the coordinates of those that are points."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "user_edits",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False, comment="Order."),
        sa.Column("old_token", sa.Uuid(), nullable=False, comment="The users' token before it."),
        sa.Column("new_token", sa.Uuid(), nullable=False, comment="The users' token after it."),
        sa.Column(
            "keys",
            sa.ARRAY(sa.Integer()),
            comment="The row keys of the users; null if there were over 1,000.",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("user_edits_pkey")),
        sa.UniqueConstraint("old_token", name=op.f("user_edits_old_token_key")),
        schema="preshake",
        comment="The latest changes to end_users, so that servers read only those. Derived.",
    )
    for name, axis, way in (("point_lat", "Y", "north"), ("point_lon", "X", "east")):
        column: sa.Column[float] = sa.Column(
            name,
            sa.Double(),
            sa.Computed(f"CASE GeometryType(geom) WHEN 'POINT' THEN ST_{axis}(geom) END", True),
            comment=f"Degrees {way}; null unless a point. Derived.",
        )
        op.add_column("end_users", column, schema="preshake")
    op.execute(
        "CREATE INDEX end_users_with_rules_idx ON preshake.end_users (id) WHERE rule <> 'threshold'"
    )


def downgrade() -> None:
    op.execute("DROP INDEX preshake.end_users_with_rules_idx")
    op.execute("ALTER TABLE preshake.end_users DROP point_lat CASCADE, DROP point_lon CASCADE")
    op.execute("DROP TYPE IF EXISTS preshake.quake CASCADE")
    op.drop_table("user_edits", schema="preshake")
