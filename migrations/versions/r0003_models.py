"""Crusts for regions, and more bands for maps."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0003"
down_revision = "0002"

# Each revision's SQL files make it again, with their own arguments.
_DROP_SIGMA = "DROP FUNCTION IF EXISTS preshake.intensity_sigma"


def upgrade() -> None:
    crusts = sa.Column(
        "crusts",
        postgresql.JSONB(),
        server_default=sa.text("'[]'::jsonb"),
        nullable=False,
        comment="For seismograms: [{name, layers, polygon}], as in the region's file.",
    )
    bands: sa.Column[Any] = sa.Column(
        "bands",
        postgresql.ARRAY(sa.Text()),
        server_default=sa.text("'{mmi}'::text[]"),
        nullable=False,
        comment="Each band's name: mmi, then any of sigma, pgd (cm), pgv (cm/s), dga (cm/s2).",
    )
    op.add_column("regions", crusts, schema="preshake")
    op.add_column("scenario_maps", bands, schema="preshake")
    known = "bands[1:1] = '{mmi}' AND bands[2:] <@ '{sigma,pgd,pgv,dga}'"
    op.create_check_constraint("bands_are_known", "scenario_maps", known, schema="preshake")
    op.execute(_DROP_SIGMA)


def downgrade() -> None:
    op.execute("ALTER TABLE preshake.scenario_maps DROP bands CASCADE")
    op.drop_column("regions", "crusts", schema="preshake")
    op.execute(_DROP_SIGMA)
