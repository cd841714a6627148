"""Check-ins, counts of refused reports, and two settings. No stored row is rewritten."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    # An older server that is still running would misread the new rows. It reads this column before
    # every write, and so fails. A fold that it has under way fails on the second statement.
    op.execute("ALTER TABLE collections RENAME COLUMN automatic_cap TO cap_is_automatic")
    op.execute("UPDATE collections SET folds = folds + 1")
    op.add_column("collections", sa.Column("asked_max_pairs", sa.Integer))
    op.add_column(
        "collections", sa.Column("question_share", sa.Float, nullable=False, server_default="0.5")
    )
    op.add_column(
        "collections",
        sa.Column("check_ins_from", sa.String(10), nullable=False, server_default=""),
    )
    op.create_table(
        "tercet_check_in_ids",
        sa.Column("collection", sa.Integer, primary_key=True),
        sa.Column("id", sa.LargeBinary, primary_key=True),
        sa.Column("round", sa.String(10), nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "tercet_check_ins",
        sa.Column("collection", sa.Integer, primary_key=True),
        sa.Column("round", sa.String(10), primary_key=True),
        sa.Column("segment", sa.Text, primary_key=True),
        sa.Column("devices", sa.BigInteger, nullable=False),
        sa.Column("cells", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "tercet_refusals",
        sa.Column("collection", sa.Integer, primary_key=True),
        sa.Column("day", sa.String(10), primary_key=True),
        sa.Column("reason", sa.String(32), primary_key=True),
        sa.Column("reports", sa.BigInteger, nullable=False),
    )
