"""What a round had received by each day, so that a filling round can be set against earlier ones.

A report is never stored with its age. The row that its commit adds to `tallies` has one, until it
is folded, which is at the end of the day at the latest. Folding adds its counts to that day's rows
in `arrivals`: one for everyone, and one for each value in its segment. Those two kinds are the
*audiences*. Combinations of values get no rows, as their counts would be of very few people.
"""

import zlib
from collections import Counter
from collections.abc import Mapping
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import sqlalchemy as sa

from tercet_core.specs.rounds import Period, round_at, round_span
from tercet_core.specs.segments import OTHER, values_of
from tercet_core.specs.terms import Terms
from tercet_core.wire.tally import Tally
from tercet_server.storage.collections import Collection
from tercet_server.storage.collections.state import hold_state
from tercet_server.storage.database import Database
from tercet_server.storage.schema import arrivals, tallies
from tercet_server.storage.slices import Selection, Slice
from tercet_server.storage.tallies import forms
from tercet_server.storage.tallies.forms import Stored

# The more keys, the more surely a day's counts show whether they include a given report.
MOST_KEYS = 1000
# Once a day is over, the counts of fewer reports than this are deleted.
LEAST_REPORTS = 20
# A round's rows are kept for so many rounds after its grace.
KEPT_ROUNDS = 17
# The age of a row that has no counts, and only says how many reports came on such small days.
_LEFT_OUT = -1
# Added to the `form` of a row whose head and cells are compressed with zlib.
_PACKED = 100
_LONGEST_DAYS: dict[Period, int] = {"day": 1, "week": 7, "month": 31}
_round_span = lru_cache(maxsize=256)(round_span)


class Arrived(NamedTuple):
    revision: int
    key_count: int
    stored: Stored


def age_at(period: Period, round_name: str, now: datetime) -> int:
    """In whole days, from 0 on the round's first. The day after any month's end is 31."""
    start, end = _round_span(period, round_name)
    if now < end:
        return max(0, (now - start).days)
    return _LONGEST_DAYS[period] + (now - end).days


def add(
    connection: sa.Connection, number: int, where: Slice, terms: Terms, by_age: Mapping[int, Tally]
) -> None:
    """Part of a fold's write, which keeps other writers away from these rows."""
    values = values_of(where.segment)
    audiences = ["", *(f"{label}:{values.get(label, OTHER)}" for label in terms.segments)]
    filing = {"collection": number, "round": where.round, "revision": where.revision}
    for age, new in by_age.items():
        removal = arrivals.delete().filter_by(**filing, age=age)
        removal = removal.where(arrivals.c.audience.in_(audiences))
        found = connection.execute(
            removal.returning(*arrivals.c["audience", "key_count", *Stored._fields])
        )
        totals = dict.fromkeys(audiences, new)
        for audience, key_count, *counts in found.all():
            # A key that an open collection gained during the day has only part of its reports.
            keys = range(min(key_count, new.key_count))
            totals[audience] = forms.add_up(terms, [_unpacked(*counts)], keys) + new.only(keys)
        replacements = [
            filing | {"audience": audience, "age": age} | _columns(total)
            for audience, total in totals.items()
        ]
        connection.execute(arrivals.insert(), replacements)


def _columns(tally: Tally) -> dict[str, object]:
    counts = _packed(forms.of_tally(tally))._asdict()
    return {"reports": tally.reports, "key_count": tally.key_count} | counts


def _packed(plain: Stored) -> Stored:
    """A day's counts are small or 0, and there are many days, so compressing them pays."""
    head, cells = zlib.compress(plain.head, 1), zlib.compress(plain.cells, 1)
    return Stored(_PACKED + plain.form, head, cells, plain.first_key)


def _unpacked(form: int, head: bytes, cells: bytes, first_key: int) -> Stored:
    if form < _PACKED:
        return Stored(form, head, cells, first_key)
    return Stored(form - _PACKED, zlib.decompress(head), zlib.decompress(cells), first_key)


def read_reports(
    connection: sa.Connection, number: int, one_round: Selection, total: int
) -> dict[int, int] | None:
    """The reports of each age; None unless all of the round's `total` were counted by age."""
    if len(one_round.values_by_label) > 1:
        return None
    by_age: Counter[int] = Counter()
    for table, chosen in _sources(number, one_round):
        query = sa.select(table.c.age, sa.func.sum(table.c.reports)).where(chosen)
        for age, reports in connection.execute(query.group_by(table.c.age)):
            by_age[age] += int(reports)
    if by_age.total() != total:
        return None
    return {age: by_age[age] for age in sorted(by_age) if age != _LEFT_OUT}


def read_rows(
    connection: sa.Connection, number: int, one_round: Selection, last_age: int
) -> list[Arrived]:
    found = []
    for table, chosen in _sources(number, one_round):
        query = sa.select(*table.c["revision", "key_count", *Stored._fields])
        rows = connection.execute(query.where(chosen, table.c.age.between(0, last_age)))
        found += [Arrived(revision, keys, _unpacked(*counts)) for revision, keys, *counts in rows]
    return found


def _sources(number: int, one_round: Selection) -> list[tuple[sa.Table, sa.ColumnElement[bool]]]:
    folded = sa.and_(
        arrivals.c.collection == number,
        one_round.in_rounds(arrivals),
        arrivals.c.audience.in_(one_round.segments or [""]),
    )
    new = sa.and_(
        tallies.c.collection == number,
        ~tallies.c.folded,
        one_round.matches(tallies),
        tallies.c.age.is_not(None),
    )
    return [(arrivals, folded), (tallies, new)]


def forget(database: Database, collection: Collection, now: datetime) -> None:
    """Delete the rows of old rounds, and the counts of small days that are over."""
    period, number = collection.terms.period, collection.number
    if period is None:
        return
    kept = collection.terms.lateness + timedelta(days=KEPT_ROUNDS * _LONGEST_DAYS[period])
    own = arrivals.c.collection == number
    old = own & (arrivals.c.round < round_at(period, now - kept))
    small = own & (arrivals.c.age != _LEFT_OUT) & (arrivals.c.reports < LEAST_REPORTS)
    with database.read() as connection:
        has_old = connection.scalar(sa.select(sa.exists().where(old)))
        days = connection.execute(sa.select(*arrivals.c["round", "age"]).where(small).distinct())
        rounds = {name for name, age in days if age < age_at(period, name, now)}

    for name in rounds:
        over = small & (arrivals.c.round == name) & (arrivals.c.age < age_at(period, name, now))
        with database.write() as connection:
            if hold_state(connection, number):
                _leave_out(connection, number, name, over)
    if has_old:
        with database.write() as connection:
            if hold_state(connection, number):
                connection.execute(arrivals.delete().where(old))


def _leave_out(
    connection: sa.Connection, number: int, round_name: str, chosen: sa.ColumnElement[bool]
) -> None:
    filing = {"collection": number, "round": round_name, "age": _LEFT_OUT}
    removals = arrivals.delete().where(chosen), arrivals.delete().filter_by(**filing)
    left_out: Counter[tuple[str, int]] = Counter()
    for removal in removals:
        found = connection.execute(
            removal.returning(*arrivals.c["audience", "revision", "reports"])
        )
        for audience, revision, reports in found:
            left_out[audience, revision] += reports
    no_counts = {"key_count": 0, "form": forms.SPARSE, "head": b"", "cells": b""}
    replacements = [
        filing | no_counts | {"audience": audience, "revision": revision, "reports": reports}
        for (audience, revision), reports in left_out.items()
    ]
    if replacements:
        connection.execute(arrivals.insert(), replacements)
