"""Live warnings: the audit, the relay, webhooks, and who accepts a single sensor's word."""

# ruff: noqa: E501

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column(
        "end_users",
        sa.Column(
            "accepts_false_alarms",
            sa.Boolean(),
            server_default=sa.text("false"),
            nullable=False,
            comment="Warned by a single sensor, before the network confirms.",
        ),
        schema="preshake",
    )
    op.create_table(
        "deliveries",
        sa.Column("alert_id", sa.Text(), nullable=False, comment="As in alerts."),
        sa.Column("channel", sa.Text(), nullable=False, comment="'webhook N' or 'mqtt'."),
        sa.Column(
            "state", sa.Text(), nullable=False, comment="delivered, retrying, expired or withdrawn."
        ),
        sa.Column(
            "attempts",
            sa.Integer(),
            nullable=False,
            comment="Tries by the process that reported last.",
        ),
        sa.Column("detail", sa.Text(), nullable=False, comment="Why the last try failed."),
        sa.Column(
            "at", sa.DateTime(timezone=True), nullable=False, comment="When it reached this state."
        ),
        sa.PrimaryKeyConstraint("alert_id", "channel", name="deliveries_pkey"),
        schema="preshake",
        comment="How each alert fared at each webhook and at the MQTT broker.",
    )
    op.create_table(
        "event_log",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False, comment="Row key."),
        sa.Column("entry", sa.Uuid(), nullable=False, comment="Its id in the journal."),
        sa.Column(
            "track",
            sa.Text(),
            nullable=False,
            comment="One earthquake, even if its event id is reused.",
        ),
        sa.Column(
            "related",
            postgresql.ARRAY(sa.Text()),
            nullable=False,
            comment="The tracks of the single-sensor triggers that it confirms.",
        ),
        sa.Column("event_id", sa.Text(), nullable=False, comment="The sender's id."),
        sa.Column("version", sa.BigInteger(), nullable=True, comment="The sender's version."),
        sa.Column("drill", sa.Boolean(), nullable=False, comment="Not a real earthquake."),
        sa.Column(
            "cancel", sa.Boolean(), nullable=False, comment="The message withdraws the event."
        ),
        sa.Column("lat", sa.Double(), nullable=True, comment="Degrees north."),
        sa.Column("lon", sa.Double(), nullable=True, comment="Degrees east."),
        sa.Column("depth_km", sa.Double(), nullable=True, comment="As sent."),
        sa.Column("magnitude", sa.Double(), nullable=True, comment="As sent."),
        sa.Column("origin_time", sa.DateTime(timezone=True), nullable=True, comment="As sent."),
        sa.Column("magnitude_sigma", sa.Double(), nullable=True, comment="One standard deviation."),
        sa.Column(
            "location_sigma_km", sa.Double(), nullable=True, comment="One standard deviation."
        ),
        sa.Column(
            "stations", sa.Integer(), nullable=True, comment="How many it rests on; 1 is a trigger."
        ),
        sa.Column("source", sa.Text(), nullable=False, comment="The key or feed that it came by."),
        sa.Column(
            "outcome",
            sa.Text(),
            nullable=False,
            comment="accepted, duplicate, outdated or stale; or review, for a later step.",
        ),
        sa.Column(
            "status", sa.Text(), nullable=True, comment="matched, estimated or below_threshold."
        ),
        sa.Column("region", sa.Text(), nullable=True, comment="The region used."),
        sa.Column("map_set", sa.Text(), nullable=True, comment="The map set used, if a map was."),
        sa.Column("scenario", sa.Text(), nullable=True, comment="The scenario's label."),
        sa.Column(
            "notes",
            postgresql.ARRAY(sa.Text()),
            nullable=False,
            comment="What weakened the answer.",
        ),
        sa.Column("node", sa.Text(), nullable=False, comment="The process that decided."),
        sa.Column(
            "received_at",
            sa.DateTime(timezone=True),
            nullable=False,
            comment="When the message arrived.",
        ),
        sa.Column(
            "decided_at",
            sa.DateTime(timezone=True),
            nullable=False,
            comment="When its alerts were ready to go.",
        ),
        sa.Column(
            "stored_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
            comment="When it reached the database.",
        ),
        sa.PrimaryKeyConstraint("id", name="event_log_pkey"),
        sa.UniqueConstraint("entry", name="event_log_entry_key"),
        schema="preshake",
        comment="Every accepted message, and every later review that made alerts.",
    )
    op.create_index("event_log_event_id_idx", "event_log", ["event_id"], schema="preshake")
    op.create_index("event_log_received_at_idx", "event_log", ["received_at"], schema="preshake")
    op.create_table(
        "relay",
        sa.Column("id", sa.Text(), nullable=False, comment="A record's id, or a claim."),
        sa.Column(
            "xid",
            sa.BigInteger(),
            server_default=sa.text("((pg_current_xact_id())::text)::bigint"),
            nullable=False,
            comment="The writing transaction, by which readers miss no late commit.",
        ),
        sa.Column(
            "at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
            comment="When written.",
        ),
        sa.Column("record", sa.LargeBinary(), nullable=True, comment="JSON; null for a claim."),
        sa.PrimaryKeyConstraint("id", name="relay_pkey"),
        schema="preshake",
        comment="The last hour of the servers' journals, which they read from one another.",
    )
    op.create_index("relay_at_idx", "relay", ["at"], schema="preshake")
    op.create_index("relay_xid_idx", "relay", ["xid"], schema="preshake")
    op.create_table(
        "alerts",
        sa.Column("id", sa.BigInteger(), sa.Identity(), nullable=False, comment="Row key."),
        sa.Column("alert_id", sa.Text(), nullable=False, comment="Its id on every channel."),
        sa.Column("entry", sa.Uuid(), nullable=False, comment="The step that made it."),
        sa.Column("user_id", sa.Text(), nullable=False, comment="Whom it was for."),
        sa.Column("name", sa.Text(), nullable=False, comment="The user's name at the time."),
        sa.Column(
            "lat", sa.Double(), nullable=False, comment="The user's position, degrees north."
        ),
        sa.Column("lon", sa.Double(), nullable=False, comment="The user's position, degrees east."),
        sa.Column("type", sa.Text(), nullable=False, comment="alert, update or cancel."),
        sa.Column(
            "provisional", sa.Boolean(), nullable=False, comment="It rests on a single sensor."
        ),
        sa.Column(
            "mmi",
            sa.Integer(),
            nullable=False,
            comment="The whole degree; of a cancel, the one withdrawn.",
        ),
        sa.Column("mmi_value", sa.Double(), nullable=False, comment="The unrounded intensity."),
        sa.Column("source", sa.Text(), nullable=False, comment="map or estimate."),
        sa.Column("distance_km", sa.Double(), nullable=False, comment="From the epicentre."),
        sa.Column(
            "s_arrival",
            sa.DateTime(timezone=True),
            nullable=False,
            comment="When the S wave was due.",
        ),
        sa.Column(
            "seconds_left", sa.Double(), nullable=False, comment="From the decision to the S wave."
        ),
        sa.Column(
            "expires",
            sa.DateTime(timezone=True),
            nullable=False,
            comment="When it stopped being worth sending.",
        ),
        sa.Column("reason", sa.Text(), nullable=False, comment="Why, in words."),
        sa.Column("basis", postgresql.JSONB(), nullable=True, comment="The rule's numbers."),
        sa.Column(
            "actions",
            postgresql.ARRAY(sa.Text()),
            nullable=False,
            comment="What fitted the time left.",
        ),
        sa.ForeignKeyConstraint(
            ["entry"],
            ["preshake.event_log.entry"],
            name="alerts_event_log_fkey",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="alerts_pkey"),
        sa.UniqueConstraint("alert_id", name="alerts_alert_id_key"),
        schema="preshake",
        comment="Every alert, update and cancel. Rows outlive the users that they name.",
    )
    op.create_index("alerts_entry_idx", "alerts", ["entry"], schema="preshake")
    op.create_index("alerts_user_id_idx", "alerts", ["user_id"], schema="preshake")
    op.create_table(
        "webhooks",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False, comment="Row key."),
        sa.Column(
            "user_id",
            sa.Text(),
            nullable=True,
            comment="Whose alerts it gets; null for everyone's.",
        ),
        sa.Column("url", sa.Text(), nullable=False, comment="The target."),
        sa.Column("secret", sa.Text(), nullable=False, comment="Signs each request."),
        sa.Column(
            "format", sa.Text(), server_default="json", nullable=False, comment="json or cap."
        ),
        sa.Column(
            "drills",
            sa.Boolean(),
            server_default=sa.text("true"),
            nullable=False,
            comment="It gets drills too.",
        ),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
            comment="When made.",
        ),
        sa.CheckConstraint("format IN ('json', 'cap')", name="format_is_known"),
        sa.CheckConstraint(
            "length(url) BETWEEN 1 AND 2000 AND url !~ '[\\x01-\\x1f\\x7f-\\x9f\\ufffe\\uffff]|^ | $'",
            name="url_is_one_trimmed_line",
        ),
        sa.CheckConstraint("secret ~ '^whsec_[A-Za-z0-9+/]{43}=$'", name="secret_is_32_bytes"),
        sa.ForeignKeyConstraint(
            ["user_id"],
            ["preshake.end_users.user_id"],
            name="webhooks_end_users_fkey",
            onupdate="CASCADE",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="webhooks_pkey"),
        schema="preshake",
        comment="Where alerts are posted. Analysts cannot read this table.",
    )
    op.create_index("webhooks_user_id_idx", "webhooks", ["user_id"], schema="preshake")
    # Compressing a record would hold up the servers that wait for it.
    op.execute("ALTER TABLE preshake.relay ALTER record SET STORAGE EXTERNAL")


def downgrade() -> None:
    for table in ("webhooks", "alerts", "relay", "event_log", "deliveries"):
        op.drop_table(table, schema="preshake")
    op.drop_column("end_users", "accepts_false_alarms", schema="preshake")
