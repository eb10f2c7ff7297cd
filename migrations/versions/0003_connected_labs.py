"""Relay requests to labs that connect, and keep the error of a sampled rank"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("secret_ranks", sa.Column("standard_error", sa.Double(), nullable=True))
    op.add_column("jobs", sa.Column("parked", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.create_table(
        "relayed_requests",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("submission_id", sa.String(), nullable=False),
        sa.Column("job_id", sa.String(), nullable=False),
        sa.Column("digest", sa.String(), nullable=True),
        sa.Column("route", sa.String(), nullable=False),
        sa.Column("media_type", sa.String(), nullable=False),
        sa.Column("accept", sa.String(), nullable=False),
        sa.Column("reply_type", sa.String(), nullable=True),
        sa.Column("body", sa.LargeBinary(), nullable=False),
        sa.Column("reply", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(
            ["submission_id"],
            ["submissions.id"],
            name=op.f("fk_relayed_requests_submission_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_relayed_requests")),
        sa.UniqueConstraint("job_id", name=op.f("uq_relayed_requests_job_id")),
    )
    op.create_index(op.f("ix_relayed_requests_submission_id"), "relayed_requests", ["submission_id"])
