"""Make being final a fact of its own, and let a final run go on where it stopped"""

import json
import secrets
from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_campaigns = sa.table(
    "campaigns", sa.column("id"), sa.column("stored_settings", sa.JSON), sa.column("local_dates", sa.JSON)
)
_secret_ranks = sa.table(
    "secret_ranks",
    sa.column("id"),
    sa.column("created_at", sa.DateTime),
    sa.column("submission_id"),
    sa.column("window_id"),
    sa.column("rank"),
    sa.column("censored", sa.Boolean),
)
# The jobs of teams' final runs: whatever a team's final endpoint was given from the start of that run.
_FINAL_JOBS = """
    SELECT jobs.id FROM jobs JOIN teams ON teams.final_submission_id = jobs.submission_id
    WHERE jobs.created_at >= teams.final_run_at
"""


def upgrade() -> None:
    _add_columns()
    _add_tables()
    _mark_closed_campaigns_as_final()
    _mark_bare_dates_as_local()
    _carry_over_final_runs()


def _add_columns() -> None:
    op.add_column("campaigns", sa.Column("local_dates", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("campaigns", sa.Column("finalized_at", sa.DateTime(), nullable=True))
    op.add_column("campaigns", sa.Column("final_runs_started", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("campaigns", sa.Column("final_at", sa.DateTime(), nullable=True))
    op.add_column("submissions", sa.Column("final_run", sa.String(), nullable=True))
    op.add_column("submissions", sa.Column("secret_lost", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.add_column("submissions", sa.Column("file_expires_at", sa.DateTime(), nullable=True))


def _add_tables() -> None:
    _create_table("arrivals", "team", sa.Column("expires_at", sa.DateTime(), nullable=False))
    _create_table(
        "secret_ranks",
        "submission",
        sa.Column("window_id", sa.Integer(), nullable=False),
        sa.Column("rank", sa.Double(), nullable=False),
        sa.Column("censored", sa.Boolean(), nullable=False),
        sa.UniqueConstraint("submission_id", "window_id", name=op.f("uq_secret_ranks_submission_id_window_id")),
    )
    _create_table(
        "kept_replies",
        "submission",
        sa.Column("job_id", sa.String(), nullable=True),
        sa.Column("window_id", sa.Integer(), nullable=False),
        sa.Column("step", sa.Integer(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.UniqueConstraint(
            "submission_id", "window_id", "step", name=op.f("uq_kept_replies_submission_id_window_id_step")
        ),
    )


def _create_table(name: str, owner: str, *parts: sa.schema.SchemaItem) -> None:
    """Create a table whose rows each belong to a team or a submission."""
    to_owner = sa.ForeignKey(f"{owner}s.id", ondelete="CASCADE", name=op.f(f"fk_{name}_{owner}_id"))
    op.create_table(
        name,
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column(f"{owner}_id", sa.String(), to_owner, nullable=False),
        *parts,
        sa.PrimaryKeyConstraint("id", name=op.f(f"pk_{name}")),
    )


def _mark_closed_campaigns_as_final() -> None:
    """Until now, closing showed the final scores at once."""
    op.execute("""
        UPDATE campaigns SET final_at = COALESCE(closed_at, created_at), final_runs_started = TRUE
        WHERE stored_state IN ('closed', 'released')
    """)


def _mark_bare_dates_as_local() -> None:
    """How a date was typed was not kept. But only a bare date gives the very start or end of a day."""
    bare_times = {"opens_at": "T00:00:00", "closes_at": "T23:59:59.999999", "releases_at": "T23:59:59.999999"}
    connection = op.get_bind()
    for campaign_id, settings in connection.execute(sa.select(_campaigns.c.id, _campaigns.c.stored_settings)).all():
        local_dates = [name for name, bare_time in bare_times.items() if bare_time in (settings.get(name) or "")]
        connection.execute(_campaigns.update().where(_campaigns.c.id == campaign_id).values(local_dates=local_dates))


def _carry_over_final_runs() -> None:
    op.execute("""
        UPDATE submissions SET final_run = 'started'
        WHERE id IN (SELECT final_submission_id FROM teams WHERE final_run_at IS NOT NULL)
    """)
    op.execute(f"""
        UPDATE submissions SET final_run = 'ended'
        WHERE final_run = 'started' AND (
            campaign_id IN (SELECT id FROM campaigns WHERE stored_state = 'released')
            OR id IN (
                SELECT submission_id FROM jobs WHERE kind = 'assemble' AND status = 'done' AND id IN ({_FINAL_JOBS})
            )
        )
    """)
    # A run that has ended is being repeated by a rescore, which would give the service a second look.
    op.execute(f"""
        UPDATE jobs SET status = 'cancelled' WHERE status IN ('queued', 'running') AND id IN ({_FINAL_JOBS})
        AND submission_id IN (SELECT id FROM submissions WHERE final_run = 'ended')
    """)
    _keep_finished_chunks()
    op.execute(f"UPDATE jobs SET kind = 'final-windows' WHERE kind = 'search-windows' AND id IN ({_FINAL_JOBS})")
    op.execute(f"UPDATE jobs SET kind = 'end-final-run' WHERE kind = 'assemble' AND id IN ({_FINAL_JOBS})")


def _keep_finished_chunks() -> None:
    connection = op.get_bind()
    created_at = datetime.now(UTC).replace(tzinfo=None)
    chunks = sa.text(f"SELECT submission_id, result FROM jobs WHERE result IS NOT NULL AND id IN ({_FINAL_JOBS})")
    for submission_id, result in connection.execute(chunks).all():
        for window_id, rank, censored in json.loads(bytes(result))["ranks"]:
            row = {"submission_id": submission_id, "window_id": window_id, "rank": rank, "censored": censored}
            connection.execute(_secret_ranks.insert().values(id=secrets.token_hex(8), created_at=created_at, **row))
    op.execute(f"UPDATE jobs SET result = NULL WHERE id IN ({_FINAL_JOBS})")
