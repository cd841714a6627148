"""The tables at the newest revision. A test holds them equal to what the migrations build.

Nothing here records a client's address or user agent, and no report has a time of arrival. Long
values come last in their tables, because SQLite reads through a value to reach the columns after
it. Names with a prefix cannot clash with those of an application that shares the database.
"""

from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData()

collections = sa.Table(
    "collections",
    metadata,
    # Never reused, so the rows of a deleted collection cannot pass to its successor.
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("id", sa.String(64), nullable=False, unique=True),
    # Of the first spec, and of the request that made it.
    sa.Column("fingerprint", sa.String(64), nullable=False),
    sa.Column("creation_digest", sa.String(64), nullable=False),
    sa.Column("closed", sa.Boolean, nullable=False),
    # Retention has claimed the rounds that sort before this one.
    sa.Column("purged_before", sa.String(10), nullable=False),
    sa.Column("purge_finished", sa.Boolean, nullable=False),
    # The newest revision, and the length of the list in `key_lists`.
    sa.Column("revision", sa.Integer, nullable=False, server_default="1"),
    sa.Column("key_count", sa.Integer, nullable=False, server_default="0"),
    # The mechanism that creation asked for, such as "auto"; NULL where that was not recorded.
    sa.Column("asked_mechanism", sa.String(32)),
    sa.Column(
        "cap_is_automatic", sa.Boolean, key="auto_cap", nullable=False, server_default=sa.false()
    ),
    sa.Column("expected_participants", sa.BigInteger),
    # A fixed cap that was asked for, even while the mechanism needs none; NULL if not recorded.
    sa.Column("asked_max_pairs", sa.Integer),
    # Kept here too, since a spec without questions has no place for it.
    sa.Column("question_share", sa.Float, nullable=False, server_default="0.5"),
    # These two keep replicas from folding the same rows; see `tallies.steps`.
    sa.Column("folds", sa.BigInteger, nullable=False, server_default="0"),
    sa.Column("folding_until", sa.BigInteger, nullable=False, server_default="0"),
    # The user's own words for pages and tables. They are in no spec.
    sa.Column("title", sa.Text),
    sa.Column("key_noun", sa.Text),
    sa.Column("unit", sa.Text),
    # The ids of earlier rounds' check-ins are gone, so those rounds take no more.
    sa.Column("check_ins_from", sa.String(10), nullable=False, server_default=""),
    sqlite_autoincrement=True,
)

revisions = sa.Table(
    "tercet_revisions",
    metadata,
    sa.Column("collection", sa.Integer, primary_key=True),
    sa.Column("revision", sa.Integer, primary_key=True),
    sa.Column("fingerprint", sa.String(64), nullable=False),
    # The spec without its keys, as JSON.
    sa.Column("summary", sa.Text, nullable=False),
)

# A row for each time that keys were added. Every revision has the first so many of them.
key_lists = sa.Table(
    "tercet_key_lists",
    metadata,
    sa.Column("collection", sa.Integer, primary_key=True),
    sa.Column("first_position", sa.Integer, primary_key=True),
    # A JSON list.
    sa.Column("names", sa.Text, nullable=False),
)

deletions = sa.Table(
    "tercet_deletions",
    metadata,
    sa.Column("collection", sa.Integer, primary_key=True, autoincrement=False),
    # Kept, to warn whoever uses the id again.
    sa.Column("id", sa.String(64), nullable=False),
    # Whether the collection's rows in the other tables are all gone.
    sa.Column("finished", sa.Boolean, nullable=False),
)


def _report_table(name: str) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        sa.Column("collection", sa.Integer, primary_key=True),
        sa.Column("id", sa.LargeBinary, primary_key=True),
        sa.Column("round", sa.String(10), nullable=False),
        sa.Column("payload", sa.LargeBinary, nullable=False),
        sa.Column("revision", sa.SmallInteger, nullable=False, server_default="1"),
        sa.Column("segment", sa.Text, nullable=False, server_default=""),
        sqlite_with_rowid=False,
    )


# A report is in exactly one of these two; `storage.reports` says why.
REPORT_TABLES = (_report_table("reports"), _report_table("recent_reports"))


def _of_some_reports() -> list[sa.Column[Any]]:
    """The first columns of a row that stands for several reports of one slice."""
    return [
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("collection", sa.Integer, nullable=False),
        sa.Column("round", sa.String(10), nullable=False),
        sa.Column("revision", sa.SmallInteger, nullable=False),
        sa.Column("segment", sa.Text, nullable=False),
        sa.Column("reports", sa.BigInteger, nullable=False),
        # The collection's first so many keys have been counted in all of these reports.
        sa.Column("key_count", sa.Integer, nullable=False),
    ]


def _counts() -> list[sa.Column[Any]]:
    """The last columns of a row with counts, which `tallies.forms` describes."""
    return [
        # Above 0 in a row that holds only the counts of keys that were added later.
        sa.Column("first_key", sa.Integer, nullable=False, server_default="0"),
        sa.Column("form", sa.SmallInteger, nullable=False),
        sa.Column("head", sa.LargeBinary, nullable=False),
        sa.Column("cells", sa.LargeBinary, nullable=False),
    ]


# A folded row that holds payloads. SQLite uses its index only for a query in these very words.
OF_SMALL_SLICE = sa.text("folded AND form = -1")

tallies = sa.Table(
    "tallies",
    metadata,
    *_of_some_reports(),
    # False for the row that a commit adds.
    sa.Column("folded", sa.Boolean, nullable=False),
    # The round's age at that commit; see `storage.arrivals`. A folded row has none.
    sa.Column("age", sa.SmallInteger),
    *_counts(),
    # The index alone tells how many reports a selection has.
    sa.Index("tallies_by_slice", "collection", "folded", "round", "revision", "segment", "reports"),
    sa.Index(
        "tallies_of_small_slices",
        "collection",
        "reports",
        sqlite_where=OF_SMALL_SLICE,
        postgresql_where=OF_SMALL_SLICE,
    ),
)

# The payloads behind an open collection's folded tallies, from which later keys are counted.
blocks = sa.Table(
    "tercet_blocks",
    metadata,
    *_of_some_reports(),
    sa.Column("payloads", sa.LargeBinary, nullable=False),
    sa.Index("tercet_blocks_by_round", "collection", "round"),
    sa.Index("tercet_blocks_by_keys", "collection", "key_count"),
)

# See `storage.round_totals`.
round_totals = sa.Table(
    "tercet_round_totals",
    metadata,
    sa.Column("collection", sa.Integer, primary_key=True),
    sa.Column("round", sa.String(10), primary_key=True),
    sa.Column("revision", sa.SmallInteger, primary_key=True),
    sa.Column("reports", sa.BigInteger, nullable=False),
    *_counts(),
)

# The folded reports of recent rounds again, counted by the day on which they arrived.
arrivals = sa.Table(
    "tercet_arrivals",
    metadata,
    sa.Column("collection", sa.Integer, primary_key=True),
    sa.Column("round", sa.String(10), primary_key=True),
    # Empty for everyone, or else one label's value, such as "platform:ios".
    sa.Column("audience", sa.Text, primary_key=True),
    sa.Column("revision", sa.SmallInteger, primary_key=True),
    sa.Column("age", sa.SmallInteger, primary_key=True),
    sa.Column("reports", sa.BigInteger, nullable=False),
    sa.Column("key_count", sa.Integer, nullable=False),
    *_counts(),
)

# See `storage.check_ins`.
check_ins = sa.Table(
    "tercet_check_ins",
    metadata,
    sa.Column("collection", sa.Integer, primary_key=True),
    sa.Column("round", sa.String(10), primary_key=True),
    sa.Column("segment", sa.Text, primary_key=True),
    sa.Column("devices", sa.BigInteger, nullable=False),
    sa.Column("cells", sa.LargeBinary, nullable=False),
)

check_in_ids = sa.Table(
    "tercet_check_in_ids",
    metadata,
    sa.Column("collection", sa.Integer, primary_key=True),
    sa.Column("id", sa.LargeBinary, primary_key=True),
    sa.Column("round", sa.String(10), nullable=False),
    sqlite_with_rowid=False,
)

# See `storage.refusals`.
refusals = sa.Table(
    "tercet_refusals",
    metadata,
    sa.Column("collection", sa.Integer, primary_key=True),
    sa.Column("day", sa.String(10), primary_key=True),
    sa.Column("reason", sa.String(32), primary_key=True),
    sa.Column("reports", sa.BigInteger, nullable=False),
)

tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("id", sa.String(16), primary_key=True),
    sa.Column("digest", sa.String(64), nullable=False, unique=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("role", sa.String(16), nullable=False),
    # A JSON list of ids, or NULL for every collection.
    sa.Column("collections", sa.Text),
    sa.Column("created_at", sa.String(20), nullable=False),
    sa.Column("revoked", sa.Boolean, nullable=False),
)
