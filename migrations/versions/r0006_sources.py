"""Settings, zones and faults, and what is needed to adjust a map to the exact source."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry

revision = "0006"
down_revision = "0005"

_SETTINGS = "setting IN ('crustal', 'interface', 'intraslab', 'stable')"
_MAP_COLUMNS = {
    "source_lat": (-90, 90, "The epicentre that the map is for; null for its cell's centre."),
    "source_lon": (-180, 180, "As source_lat."),
    "source_magnitude": (-2, 10, "The magnitude that it is for; null if its class says."),
    "source_depth_km": (-10, 800, "The depth that it is for; null for its class's."),
}
# These gain an argument. Analysts' views may rest on the old ones, so those are set aside here,
# and 85_retired.sql drops them or passes their calls on.
_SET_ASIDE = """
    DO $$
    DECLARE
        it record;
    BEGIN
        FOR it IN
            SELECT oid::regprocedure AS old, proname FROM pg_proc
            WHERE pronamespace = 'preshake'::regnamespace AND NOT 'adjust' = ANY(proargnames)
              AND proname IN ('earthquake', 'shaking', 'assess', 'assess_detail', 'stretches')
        LOOP
            EXECUTE format('ALTER FUNCTION %s RENAME TO %I', it.old, it.proname || '_0005');
        END LOOP;
    END $$
"""


def _between(column: str, low: float, high: float) -> sa.CheckConstraint:
    return sa.CheckConstraint(f"{column} BETWEEN {low} AND {high}", name=f"{column}_in_range")


def _one_line(column: str, shortest: int) -> sa.CheckConstraint:
    return sa.CheckConstraint(
        f"length({column}) BETWEEN {shortest} AND 200 "
        rf"AND {column} !~ '[\x01-\x1f\x7f-\x9f\ufffe\uffff]|^ | $'",
        name=f"{column}_is_one_trimmed_line",
    )


def _with_mechanism(table: str, *own: Any, comment: str) -> None:
    op.create_table(
        table,
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False, comment="Row key."),
        sa.Column("region", sa.Text(), nullable=False, comment="The name of the region."),
        *own,
        sa.Column("strike", sa.Double(), comment="Strike, degrees from north."),
        sa.Column("dip", sa.Double(), comment="Dip, degrees."),
        sa.Column("rake", sa.Double(), comment="Rake, degrees."),
        *(_between("strike", 0, 360), _between("dip", 0, 90), _between("rake", -180, 360)),
        sa.PrimaryKeyConstraint("id", name=op.f(f"{table}_pkey")),
        schema="preshake",
        comment=comment,
    )


def upgrade() -> None:
    setting = sa.Column(
        "setting",
        sa.Text(),
        server_default="crustal",
        nullable=False,
        comment="crustal, interface, intraslab or stable.",
    )
    op.add_column("regions", setting, schema="preshake")
    op.create_check_constraint("setting_is_known", "regions", _SETTINGS, schema="preshake")
    adjusted: sa.Column[bool] = sa.Column(
        "adjusted",
        sa.Boolean(),
        server_default=sa.false(),
        nullable=False,
        comment="Answers are for the exact epicentre and magnitude, unless a query says not.",
    )
    op.add_column("map_sets", adjusted, schema="preshake")

    for name, (low, high, comment) in _MAP_COLUMNS.items():
        op.add_column(
            "scenario_maps", sa.Column(name, sa.Double(), comment=comment), schema="preshake"
        )
        within = f"{name} BETWEEN {low} AND {high}"
        op.create_check_constraint(f"{name}_in_range", "scenario_maps", within, schema="preshake")
    equation: sa.Column[Any] = sa.Column(
        "equation",
        sa.ARRAY(sa.Double()),
        comment="Internal: the coefficients of the equation from which the map was drawn, if any.",
    )
    op.add_column("scenario_maps", equation, schema="preshake")
    op.create_check_constraint(
        "equation_is_whole",
        "scenario_maps",
        "equation IS NULL OR (array_dims(equation) = '[1:8]' AND -1000 <= ALL(equation) "
        "AND 10000 >= ALL(equation) AND equation[5] > 0 AND equation[6] >= 0 "
        "AND equation[7] ^ 2 + equation[8] ^ 2 < 1.000001) IS TRUE",
        schema="preshake",
    )

    _with_mechanism(
        "zones",
        sa.Column("number", sa.Integer(), nullable=False, comment="The lowest that holds wins."),
        sa.Column("name", sa.Text(), nullable=False, comment="Name within the region."),
        sa.Column("setting", sa.Text(), comment="As in regions; null to leave it as it is."),
        sa.Column("min_depth_km", sa.Double(), comment="Its top; null for the surface."),
        sa.Column("max_depth_km", sa.Double(), comment="Its bottom; null for none."),
        sa.Column(
            "geom",
            Geometry("POLYGON", 4326, spatial_index=False),
            comment="Its outline, which may run past 180; null for the whole region.",
        ),
        *(_one_line("name", 1), _between("number", 1, 1000)),
        *(_between("min_depth_km", 0, 800), _between("max_depth_km", 0, 800)),
        sa.CheckConstraint(_SETTINGS, name="setting_is_known"),
        sa.CheckConstraint("max_depth_km > coalesce(min_depth_km, 0)", name="depths_rise"),
        sa.CheckConstraint(
            "ST_IsValid(geom, 0) AND ST_NRings(geom) = 1 AND ST_NPoints(geom) <= 10001 "
            "AND ST_XMin(geom) BETWEEN -180 AND 180 AND ST_XMax(geom) - ST_XMin(geom) < 180 "
            "AND ST_YMin(geom) >= -90 AND ST_YMax(geom) <= 90",
            name="outline_is_simple",
        ),
        sa.ForeignKeyConstraint(
            ["region"], ["preshake.regions.name"], op.f("zones_regions_fkey"), ondelete="CASCADE"
        ),
        sa.UniqueConstraint("region", "name", name=op.f("zones_region_name_key")),
        sa.UniqueConstraint("region", "number", name=op.f("zones_region_number_key")),
        comment="Parts of a region with a setting or a mechanism of their own.",
    )
    op.create_index("zones_geom_idx", "zones", ["geom"], schema="preshake", postgresql_using="gist")
    _with_mechanism(
        "cell_faults",
        sa.Column("cell", sa.Text(), nullable=False, comment="CE_<row>_<column>."),
        sa.Column("fault", sa.Text(), nullable=False, comment="Its name; empty if it has none."),
        sa.Column("distance_km", sa.Double(), nullable=False, comment="From the cell's centre."),
        _one_line("fault", 0),
        sa.ForeignKeyConstraint(
            ["region", "cell"],
            ["preshake.cells.region", "preshake.cells.label"],
            op.f("cell_faults_cells_fkey"),
            ondelete="CASCADE",
        ),
        sa.UniqueConstraint("region", "cell", name=op.f("cell_faults_region_cell_key")),
        comment="The mechanism of the nearest fault, for cells that were given one.",
    )
    op.execute(_SET_ASIDE)


def downgrade() -> None:
    for name in ("attenuation", "faulting", "layer"):
        op.execute(f"DROP TYPE IF EXISTS preshake.{name} CASCADE")
    op.execute("DROP TABLE preshake.cell_faults, preshake.zones CASCADE")
    for name in (*_MAP_COLUMNS, "equation"):
        op.drop_column("scenario_maps", name, schema="preshake")
    op.drop_column("map_sets", "adjusted", schema="preshake")
    op.drop_column("regions", "setting", schema="preshake")
