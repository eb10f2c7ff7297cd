"""Keep the limit of a relayed reply"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("relayed_requests", sa.Column("largest_reply", sa.Integer(), nullable=True))
