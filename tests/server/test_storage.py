import math
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from tercet_core import Spec, TercetError
from tercet_server.storage import export, removal, reports, schema
from tercet_server.storage.collections import Catalog
from tercet_server.storage.database import Database
from tercet_server.storage.migrate import migrate
from tercet_server.storage.slices import Selection, Slice
from tercet_server.storage.verify import verify
from tests.support.server import wait_until

SPEC = Spec.create("c", ["a", "b", "c"], epsilon=1)


@pytest.fixture
def database(catalog):
    catalog.create(SPEC, "")
    return catalog.database


def batch(numbers):
    ids = [random.Random(number).randbytes(16) for number in numbers]
    return reports.Batch(ids, [(4 * (n % 3) + n % 2).to_bytes(4, "little") for n in numbers])


def store(database, *batches):
    return reports.store(database, SPEC, Slice("c"), batches).accepted


def pages(database):
    catalog = Catalog(database)
    return export.pages(catalog, catalog.get("c"), Selection())


def rows(database, table):
    with database.read() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(table))


def checked(database):
    [check] = verify(database, "c")
    return check.outcome, check.tallied_reports


def test_overlapping_batches_in_any_order_count_once_without_deadlock(database):
    def write(seed):
        generator = random.Random(seed)
        with Database(database.url.render_as_string(hide_password=False)) as replica:
            batches = [
                batch(generator.sample(range(200 * n, 200 * n + 200), 200)) for n in range(25)
            ]
            return sum(store(replica, each)[0] for each in batches)

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(write, range(6))) == 5000
    assert checked(database) == ("ok", 5000)


def test_batches_that_share_a_commit_each_get_their_own_count(database):
    batches = [batch([1, 2]), batch([2, 3, 3]), batch([]), batch([1])]
    assert store(database, *batches) == [2, 1, 0, 0]


@pytest.mark.parametrize("table", schema.REPORT_TABLES, ids=lambda table: table.name)
def test_a_large_batch_with_one_duplicate_keeps_the_others(database, table):
    last = max(range(300), key=lambda number: batch([number]).ids)
    store(database, batch([last]))
    with database.write() as connection:
        moved = [connection.execute(t.delete().returning(t)).all() for t in schema.REPORT_TABLES]
        connection.execute(table.insert(), [row._asdict() for rows in moved for row in rows])
    assert store(database, batch(range(300))) == [299]
    assert checked(database) == ("ok", 300)


def test_ids_are_remembered_and_paged_across_the_bulk_move(database, monkeypatch):
    monkeypatch.setattr(export, "_PAGE_BYTES", 68 * 70)
    for start in range(0, 400, 100):
        monkeypatch.setattr(reports, "MOVE_EVERY_BYTES", 1 if start == 200 else math.inf)
        store(database, batch(range(start, start + 100)))
    split = [rows(database, table) for table in schema.REPORT_TABLES]
    assert split == ([300, 100] if database.is_sqlite else [400, 0])
    assert store(database, batch(range(401))) == [1]
    paged = [bytes.fromhex(report["id"]) for page in pages(database) for _, report in page]
    assert paged == sorted(batch(range(401)).ids)


def test_reports_and_tally_commit_together_or_not_at_all(database, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("between the two writes")

    with monkeypatch.context() as patch:
        patch.setattr("tercet_server.storage.tallies.rows.append", fail)
        with pytest.raises(RuntimeError):
            store(database, batch(range(5)))
    assert store(database, batch(range(5))) == [5]


@pytest.mark.parametrize(
    "damage", ["DELETE FROM {}", "UPDATE {} SET payload = :other", "UPDATE {} SET payload = id"]
)
def test_verify_finds_a_tally_that_differs(database, damage):
    store(database, batch(range(9)))
    with database.write() as connection:
        for table in schema.REPORT_TABLES:
            connection.execute(sa.text(damage.format(table.name)), {"other": bytes(4)})
    assert checked(database) == ("mismatch", 9)


def test_commits_are_durable_whatever_the_databases_default(database):
    if database.is_sqlite:
        query, durable = "PRAGMA synchronous", 2
    else:
        query, durable = "SHOW synchronous_commit", "on"
        with database.write() as connection:
            name = database.url.database
            connection.exec_driver_sql(f"ALTER DATABASE {name} SET synchronous_commit = off")
        database.close()
    with database.write() as connection:
        assert connection.exec_driver_sql(query).scalar() == durable


def test_a_postgres_writer_does_not_wait_for_anothers_tally_rows(postgres):
    with Database(postgres.new_database()) as database:
        migrate(database)
        Catalog(database).create(SPEC, "")
        store(database, batch([0]))
        with ThreadPoolExecutor(1) as pool, database.write() as holder:
            holder.execute(schema.tallies.select().with_for_update())
            for number in range(1, 40):
                pool.submit(store, database, batch([number])).result(30)
        assert checked(database) == ("ok", 40)


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "postgresql+psycopg"])
def test_plain_postgres_urls_work(postgres, scheme):
    with Database(f"{scheme}:{postgres.new_database().partition(':')[2]}") as database:
        assert migrate(database)[0] is None


@pytest.mark.parametrize(
    "url", ["tercet.db", "mysql://u:hunter2@h/d", "sqlite://", "sqlite:///:memory:"]
)
def test_a_url_that_cannot_keep_reports_is_refused(url):
    with pytest.raises(TercetError, match="TERCET_DATABASE_URL must look like"):
        Database(url)


def test_an_export_fails_if_its_collection_goes(database, monkeypatch):
    monkeypatch.setattr(export, "_PAGE_BYTES", 1)
    store(database, batch(range(3)))
    unread = pages(database)
    next(unread)
    Catalog(database).delete("c")
    with pytest.raises(TercetError, match="no collection"):
        next(unread)


def test_other_writes_get_turns_while_a_deleted_collections_rows_go(database, monkeypatch):
    store(database, batch(range(3000)))
    other = Spec.create("other", SPEC.keys, epsilon=1)
    Catalog(database).create(other, "")
    Catalog(database).delete("c")
    left = []

    def post_during_the_pause(_):
        reports.store(database, other, Slice("other"), [batch([len(left)])])
        left.append(sum(rows(database, table) for table in schema.REPORT_TABLES) - len(left) - 1)

    monkeypatch.setattr(removal, "_MOST_ROWS", 500)
    monkeypatch.setattr(removal, "sleep", post_during_the_pause)
    removal.finish_deletions(database)
    assert (
        max(before - after for before, after in zip([3000, *left], [*left, 0], strict=True)) <= 500
    )
    [check] = verify(database, "other")
    assert check.outcome == "ok"
    assert sum(rows(database, table) for table in schema.REPORT_TABLES) == check.stored_reports


def test_a_deletion_that_a_crash_cut_short_is_finished_at_the_next_start(database, serve):
    store(database, batch(range(100)))
    Catalog(database).delete("c")
    api = serve(database.url.render_as_string(hide_password=False))
    assert api.count(api.create(id="c")) == 0
    wait_until(lambda: not any(rows(database, t) for t in (schema.tallies, *schema.REPORT_TABLES)))


def test_sqlites_log_is_trimmed_unless_somebody_reads(tmp_path):
    log = tmp_path / "odd #name.db-wal"
    with Database(f"sqlite:///{str(log).removesuffix('-wal')}") as database:
        migrate(database)
        with database.read() as connection:
            connection.exec_driver_sql("SELECT * FROM collections")
            database.trim_log()
            assert log.stat().st_size > 0
        database.trim_log()
        assert log.stat().st_size == 0
