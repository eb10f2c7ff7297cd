"""Keep the team, the system and the values of each entry of the audit log"""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

# The actions of earlier releases, by what their subject begins with.
_OF_SUBMISSIONS = """(
    'submitted upload', 'submitted endpoint', 'submitted baseline', 'scored submission', 'failed submission',
    'cancelled submission', 'withdrew submission', 'disqualified submission', 'restored submission', 'rescored',
    'named final endpoint', 'reminded of final run', 'sent private windows', 'started final run', 'paused final run',
    'resumed final run', 'mended service'
)"""
_OF_SYSTEMS = "('set fact sheet', 'set vocabulary', 'set tokenizer')"
_OF_TEAMS = """(
    'added team', 'asked to join', 'approved team', 'suspended team', 'changed contact', 'removed team',
    'rotated token', 'accepted terms'
)"""


def upgrade() -> None:
    for name in ("subject_id", "team", "system"):
        op.add_column("events", sa.Column(name, sa.String(), nullable=True))
    for name in ("old_values", "new_values"):
        op.add_column("events", sa.Column(name, sa.JSON(), nullable=False, server_default="{}"))
    _find_submissions()
    _find_systems()
    _find_teams()


def _find_submissions() -> None:
    """An id has 12 letters. The names are today's, as those of the time were not kept."""
    op.execute(f"UPDATE events SET subject_id = substr(subject, 1, 12) WHERE action IN {_OF_SUBMISSIONS}")
    op.execute("""
        UPDATE events SET subject_id = substr(subject, length(subject) - 11)
        WHERE action = 'pinned' AND subject NOT LIKE '%: the latest'
    """)
    op.execute("""
        UPDATE events SET
            team = (
                SELECT teams.name FROM submissions JOIN teams ON teams.id = submissions.team_id
                WHERE submissions.id = events.subject_id
            ),
            system = (
                SELECT systems.name FROM submissions JOIN systems ON systems.id = submissions.system_id
                WHERE submissions.id = events.subject_id
            )
        WHERE subject_id IS NOT NULL
    """)


def _find_systems() -> None:
    """Several teams may have a system of one name, so it is found only where its own team was the actor."""
    op.execute(f"UPDATE events SET system = subject WHERE action IN {_OF_SYSTEMS}")
    op.execute(f"""
        UPDATE events SET
            team = substr(actor, length('team ') + 1),
            subject_id = (
                SELECT systems.id FROM systems JOIN teams ON teams.id = systems.team_id
                WHERE teams.campaign_id = events.campaign_id AND 'team ' || teams.name = events.actor
                AND systems.name = events.subject AND systems.created_at <= events.created_at
            )
        WHERE action IN {_OF_SYSTEMS} AND actor LIKE 'team %'
    """)


def _find_teams() -> None:
    """A team that was made after the entry only has the same name."""
    op.execute(f"UPDATE events SET team = subject WHERE action IN {_OF_TEAMS}")
    for table, owner in (("teams", "campaign_id"), ("registrations", "series_id")):
        op.execute(f"""
            UPDATE events SET subject_id = (
                SELECT found.id FROM {table} AS found
                WHERE found.{owner} = events.{owner} AND found.name = events.subject
                AND found.created_at <= events.created_at
            )
            WHERE action IN {_OF_TEAMS} AND {owner} IS NOT NULL
        """)
