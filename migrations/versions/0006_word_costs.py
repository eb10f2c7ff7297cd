"""Keep what the answer's words cost in the draws of a sampled search"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("secret_ranks", sa.Column("word_costs", sa.JSON(), nullable=False, server_default="[]"))
