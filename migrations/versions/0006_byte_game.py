"""Keep the turns of the byte game, and know which final runs an export holds"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "plays",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("submission_id", sa.String(), nullable=False),
        sa.Column("share", sa.String(), nullable=False),
        sa.Column("tokenised", sa.LargeBinary(), nullable=True),
        sa.Column("alphabet_size", sa.Integer(), nullable=False),
        sa.Column("passage_bytes", sa.Integer(), nullable=False),
        sa.Column("most_lanes", sa.Integer(), nullable=False),
        sa.Column("turn", sa.Integer(), nullable=False),
        sa.Column("is_from_start", sa.Boolean(), nullable=False),
        sa.Column("begun", sa.Integer(), nullable=False),
        sa.Column("lanes", sa.JSON(), nullable=False),
        sa.Column("bets", sa.JSON(), nullable=False),
        sa.Column("is_over", sa.Boolean(), nullable=False),
        sa.Column("awaited_since", sa.DateTime(), nullable=False),
        sa.Column("seen_before", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["submission_id"], ["submissions.id"], name=op.f("fk_plays_submission_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_plays")),
        sa.UniqueConstraint("submission_id", "share", name=op.f("uq_plays_submission_id_share")),
    )
    op.create_table(
        "played_turns",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("submission_id", sa.String(), nullable=False),
        sa.Column("share", sa.String(), nullable=False),
        sa.Column("costs", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["submission_id"], ["submissions.id"], name=op.f("fk_played_turns_submission_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_played_turns")),
    )
    op.create_index(op.f("ix_played_turns_submission_id"), "played_turns", ["submission_id"])
    op.add_column("submissions", sa.Column("exported", sa.Boolean(), nullable=False, server_default=sa.false()))
