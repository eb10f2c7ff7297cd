"""Know when the server was up, bound what a live entry stores, and keep the word costs of a sampled search"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "uptimes",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("ended_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_uptimes")),
    )
    # A worker may start before any web process. With no row at all, it would take the server to be up.
    op.execute(
        "INSERT INTO uptimes (id, created_at, ended_at) "
        "SELECT id, created_at, created_at FROM jobs WHERE status IN ('queued', 'running') LIMIT 1"
    )
    op.add_column("relayed_requests", sa.Column("largest_reply", sa.Integer(), nullable=True))
    op.add_column("relayed_requests", sa.Column("reply_file", sa.String(), nullable=True))
    op.add_column("secret_ranks", sa.Column("word_costs", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("submissions", sa.Column("was_resumed", sa.Boolean(), nullable=False, server_default=sa.false()))
    # Until now, the jobs that a pause had stopped were the only sign of it.
    op.execute(
        "UPDATE submissions SET was_resumed = true WHERE id IN (SELECT submission_id FROM jobs "
        "WHERE kind IN ('final-windows', 'end-final-run') AND status IN ('failed', 'cancelled'))"
    )
