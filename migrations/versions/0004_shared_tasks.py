"""Add series, a campaign's own organizers, terms, announcements, fact sheets, removed and late entries, and mail"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    _add_series()
    _add_organizers_of_campaigns()
    _add_campaign_sites()
    _add_to_entries()
    _add_mail()
    _tell_suspended_teams_from_requests()


def _add_series() -> None:
    _create_table(
        "series",
        _text("slug"),
        _text("title"),
        _text("description"),
        sa.UniqueConstraint("slug", name=op.f("uq_series_slug")),
    )
    _create_table(
        "registrations",
        _owner("registrations", "series_id", "series", nullable=False),
        _text("name"),
        _text("contact"),
        sa.Column("approved", sa.Boolean(), nullable=False),
        *_new_columns_of_teams(),
        sa.UniqueConstraint("series_id", "name", name=op.f("uq_registrations_series_id_name")),
    )
    _add_reference("campaigns", "series_id", "series", cascades=False)
    _add_reference("teams", "registration_id", "registrations")
    _add_reference("tokens", "registration_id", "registrations")
    _add_reference("events", "series_id", "series")


def _add_organizers_of_campaigns() -> None:
    # Every organizer so far could manage the whole site.
    op.add_column("organizers", sa.Column("administrator", sa.Boolean(), nullable=False, server_default=sa.true()))
    op.add_column("organizers", sa.Column("email", sa.String(), nullable=False, server_default=""))
    _create_table(
        "appointments",
        _owner("appointments", "organizer_id", "organizers", nullable=False),
        _owner("appointments", "campaign_id", "campaigns"),
        _owner("appointments", "series_id", "series"),
        sa.UniqueConstraint("organizer_id", "campaign_id", name=op.f("uq_appointments_organizer_id_campaign_id")),
        sa.UniqueConstraint("organizer_id", "series_id", name=op.f("uq_appointments_organizer_id_series_id")),
    )


def _add_campaign_sites() -> None:
    for column in _new_columns_of_teams():
        op.add_column("teams", column)
    op.add_column("teams", sa.Column("accepted_earlier_terms", sa.Boolean(), nullable=False, server_default=sa.false()))
    _create_table(
        "acceptances",
        _owner("acceptances", "team_id", "teams"),
        _owner("acceptances", "registration_id", "registrations"),
        _text("campaign_slug"),
        _text("terms"),
    )
    _create_table(
        "announcements",
        _owner("announcements", "campaign_id", "campaigns", nullable=False),
        _text("title"),
        _text("text"),
    )
    op.create_index(op.f("ix_announcements_campaign_id"), "announcements", ["campaign_id"])


def _add_to_entries() -> None:
    op.add_column("systems", sa.Column("facts", sa.JSON(), nullable=False, server_default="{}"))
    op.add_column("systems", sa.Column("former_names", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("submissions", sa.Column("late", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("submissions", sa.Column("removed", sa.String(), nullable=True))
    op.add_column("submissions", sa.Column("ruling", sa.String(), nullable=True))


def _add_mail() -> None:
    op.add_column("events", sa.Column("notice_about", sa.String(), nullable=True))
    op.create_index(op.f("ix_events_notice_about"), "events", ["notice_about"])
    op.add_column("teams", sa.Column("reminded_of", sa.DateTime(), nullable=True))
    _create_table(
        "letters",
        _text("recipient"),
        sa.Column("reply_to", sa.String(), nullable=True),
        _text("subject"),
        _text("body"),
        _owner("letters", "team_id", "teams"),
        _owner("letters", "registration_id", "registrations"),
        sa.Column("due_at", sa.DateTime(), nullable=True),
        sa.Column("tries", sa.Integer(), nullable=False),
        sa.Column("error", sa.String(), nullable=True),
    )
    # SQLite copies the table for this. That is safe for jobs alone, as no other table refers to them.
    with op.batch_alter_table("jobs") as jobs:
        jobs.alter_column("campaign_id", existing_type=sa.String(), nullable=True)


def _tell_suspended_teams_from_requests() -> None:
    """Only the audit log knew. A team's name was fixed, but an earlier team may have had it."""
    op.execute("""
        UPDATE teams SET suspended = TRUE WHERE NOT approved AND EXISTS (
            SELECT 1 FROM events WHERE events.campaign_id = teams.campaign_id AND events.subject = teams.name
            AND events.action = 'suspended team' AND events.created_at >= teams.created_at
        )
    """)


def _new_columns_of_teams() -> list[sa.Column[Any]]:
    return [
        sa.Column("suspended", sa.Boolean(), nullable=False, server_default=sa.false()),
        sa.Column("accepted_terms", sa.JSON(), nullable=False, server_default="[]"),
        sa.Column("terms_accepted_at", sa.DateTime(), nullable=True),
    ]


def _create_table(name: str, *parts: sa.schema.SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        *parts,
        sa.PrimaryKeyConstraint("id", name=op.f(f"pk_{name}")),
    )


def _text(name: str) -> sa.Column[str]:
    return sa.Column(name, sa.String(), nullable=False)


def _owner(table: str, column: str, target: str, *, nullable: bool = True) -> sa.Column[str]:
    to_owner = sa.ForeignKey(f"{target}.id", ondelete="CASCADE", name=op.f(f"fk_{table}_{column}"))
    return sa.Column(column, sa.String(), to_owner, nullable=nullable)


def _add_reference(table: str, column: str, target: str, *, cascades: bool = True) -> None:
    """In plain SQL: Alembic would have SQLite copy the table, and dropping the old one deletes what refers to it."""
    reference = f"CONSTRAINT fk_{table}_{column} REFERENCES {target} (id)" + (" ON DELETE CASCADE" if cascades else "")
    op.execute(f"ALTER TABLE {table} ADD COLUMN {column} VARCHAR {reference}")
    op.create_index(op.f(f"ix_{table}_{column}"), table, [column])
