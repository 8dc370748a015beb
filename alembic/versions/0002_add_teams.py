"""Add second opinions, answers' times, who corrected a label, and tokens that only read."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column(
        "sessions", sa.Column("opinions", sa.Integer(), nullable=False, server_default="0")
    )
    op.add_column("queries", sa.Column("second_of", sa.Integer()))
    op.add_column("queries", sa.Column("claimed_at", sa.Double()))
    op.add_column("queries", sa.Column("claim_size", sa.Integer()))
    op.add_column("queries", sa.Column("seconds", sa.Double()))
    op.add_column("queries", sa.Column("corrected_by", sa.Text()))
    op.create_index(
        "ix_queries_second_of",
        "queries",
        ["session_id", "second_of"],
        unique=True,
        sqlite_where=sa.text("second_of IS NOT NULL"),
        postgresql_where=sa.text("second_of IS NOT NULL"),
    )
    op.add_column(
        "tokens", sa.Column("read_only", sa.Boolean(), nullable=False, server_default=sa.false())
    )
