"""The database as people run it: behind a pooler, read-only for a while, failed over, frozen."""

import os
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from tercet_core import TercetError
from tercet_server.storage.database import Database, DatabaseUnavailable
from tests.support.postgres import database_name, execute, running_postgres
from tests.support.programs import missing
from tests.support.reports import problem, tuple_reports
from tests.support.server import run_tercet, wait_until


@pytest.fixture(scope="module")
def pooled(postgres):
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if program is None:
        missing("pgbouncer")
    with postgres.pgbouncer(program) as through_pooler:
        yield through_pooler


def set_read_only(postgres, url, value):
    """For new sessions. Turning it on also ends the old ones, as a failover does."""
    name = database_name(url)
    execute(postgres.url, f"ALTER DATABASE {name} SET default_transaction_read_only = {value}")
    if value:
        sessions = f"pg_stat_activity WHERE datname = '{name}'"
        execute(postgres.url, f"SELECT pg_terminate_backend(pid, 10000) FROM {sessions}")


def is_ready(api):
    return api.anonymous.get("/readyz").is_success


def test_everything_works_behind_pgbouncer(postgres, pooled, serve):
    url = postgres.new_database()
    api = serve(pooled(url))
    spec, token = api.create(requires_token=True), api.token("ingest")["token"]

    def post_and_read(_):
        answer = api.post(spec, tuple_reports(2), {"Authorization": f"Bearer {token}"})
        return answer.status_code, api.http.get("/v1/collections").status_code

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(post_and_read, range(80))) == {(200, 200)}
    assert api.count(spec) == 160
    assert is_ready(api)
    assert run_tercet("verify", TERCET_DATABASE_URL=pooled(url)).returncode == 0


def test_every_pooled_write_is_durable_and_leaves_no_setting_behind(postgres, pooled):
    url = postgres.new_database()
    execute(url, f"ALTER DATABASE {database_name(url)} SET synchronous_commit = off")
    settings = "SELECT current_setting('synchronous_commit'), current_setting('lock_timeout')"
    with Database(pooled(url)) as database:
        # Three at once, so that the pooler opens all its sessions.
        with database.read(), database.read(), database.write():
            pass
        for _ in range(6):
            with database.write() as connection:
                assert connection.exec_driver_sql(settings).one() == ("on", "5s")
            assert execute(pooled(url), settings) == [("off", "0")]


@pytest.mark.parametrize("through", ["direct", "pooled"])
def test_a_spell_of_read_only_passes(postgres, serve, request, through):
    url = postgres.new_database()
    api = serve(request.getfixturevalue("pooled")(url) if through == "pooled" else url)
    spec, reports = api.create(), tuple_reports(3)
    set_read_only(postgres, url, True)
    for _ in range(3):
        problem(api.post(spec, reports), 503, "database-unavailable")
    problem(api.anonymous.get("/readyz"), 503, "database-unavailable")
    assert api.count(spec) == 0

    set_read_only(postgres, url, False)
    wait_until(lambda: api.post(spec, reports).is_success)
    wait_until(lambda: is_ready(api))
    assert api.count(spec) == 3


def test_a_sqlite_connection_that_cannot_write_is_replaced(tmp_path):
    with Database(f"sqlite:///{tmp_path / 'tercet.db'}") as database:
        with database.write() as connection:
            connection.exec_driver_sql("PRAGMA query_only = ON")
        with pytest.raises(DatabaseUnavailable, match="readonly"), database.write() as connection:
            connection.exec_driver_sql("CREATE TABLE t (n)")
        with database.write() as connection:
            connection.exec_driver_sql("CREATE TABLE t (n)")


def test_readiness_needs_a_real_write(new_database, serve):
    api = serve(new_database())
    with api.database.write() as connection:
        connection.exec_driver_sql(
            "CREATE TRIGGER refuse BEFORE UPDATE ON tercet_version BEGIN SELECT json('x'); END"
            if api.database.is_sqlite
            else "ALTER TABLE tercet_version ADD CHECK (1/(length(version_num) - 4) = 0) NOT VALID"
        )
    problem(api.anonymous.get("/readyz"), 503, "database-unavailable")


def test_readiness_follows_what_intake_meets(postgres, serve):
    """As on a full disk, where a row can still be changed and none can be added."""
    api = serve(url := postgres.new_database())
    spec = api.create()
    execute(url, "ALTER TABLE reports ADD CONSTRAINT no_room CHECK (1 / (revision - 1) = 0)")
    problem(api.post(spec, tuple_reports(3)), 503, "database-unavailable")
    assert [is_ready(api), is_ready(api)] == [False, False]

    execute(url, "ALTER TABLE reports DROP CONSTRAINT no_room")
    assert is_ready(api)
    assert api.count(spec) == 0


@pytest.mark.slow
def test_a_list_of_hosts_follows_the_primary(serve):
    with running_postgres(fsync=False) as old:
        url = old.new_database()
        with old.standby() as standby:
            hosts = ",".join(f"{quote(str(f), safe='')}:5432" for f in (standby, old.socket_folder))
            api = serve(f"postgresql://postgres@{hosts}/{database_name(url)}")
            spec, before, after = api.create(), tuple_reports(3), tuple_reports(4)
            assert api.post(spec, before).is_success

            set_read_only(old, url, True)
            new, name = f"postgresql://postgres@/postgres?host={standby}", database_name(url)
            wait_until(lambda: execute(new, "SELECT 1 FROM pg_db_role_setting"))
            assert not is_ready(api)
            execute(new, "SELECT pg_promote()", f"ALTER DATABASE {name} RESET ALL")
            assert api.post(spec, before + after).json() == {"accepted": 4, "duplicates": 3}
            assert api.count(spec) == 7


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://postgres@{quoted}/{name}",
        "postgres:///{name}?host={folder}&user=postgres",
        "postgresql://postgres@/{name}?host={missing},{folder}&port=5432,5432",
        "postgresql://postgres@/{name}?host={folder}&prepare_threshold=0&ssl=true",
        "postgresql://postgres:x@/{name}?host={folder}&application_name=a@b",
        "postgresql+psycopg2://postgres:a/b%@/{name}?host={missing}:5432&host={folder}:5432",
    ],
)
def test_each_form_of_url_reaches_the_database(postgres, tmp_path, form):
    name, folder = database_name(postgres.url), postgres.socket_folder
    url = form.format(name=name, folder=folder, quoted=quote(folder, safe=""), missing=tmp_path)
    with Database(url) as database, database.write() as connection:
        assert connection.exec_driver_sql("SELECT current_database()").scalar() == name


@pytest.mark.parametrize("url", ["mysql://me:secret@h/d", "postgresql://me:secret@[::1/d", "x"])
def test_a_wrong_url_is_explained_without_its_password(url):
    with pytest.raises(TercetError, match="must look like") as refused:
        Database(url)
    assert "secret" not in str(refused.value)


@pytest.mark.parametrize("password", ["se@cret", "se@/cret", "se@127.0.0.1:1/cret", "s@e@cret"])
def test_no_part_of_a_password_with_an_at_sign_is_printed(password, monkeypatch):
    monkeypatch.setenv("PGHOST", "/nowhere")
    with (
        pytest.raises(TercetError, match="as %40") as refused,
        Database(f"postgresql://me:{password}@127.0.0.1:1/tercet") as database,
        database.read(),
    ):
        pass
    assert "cret" not in str(refused.value)


@pytest.mark.parametrize("option", ["autocommit=0", "row_factory=x", "ssl=maybe"])
def test_an_unknown_option_in_the_url_is_named(postgres, option):
    with (
        pytest.raises(DatabaseUnavailable, match=option.partition("=")[0]),
        Database(f"{postgres.url}&{option}") as database,
        database.read(),
    ):
        pass


def test_a_frozen_database_holds_up_neither_readiness_nor_the_exit(postgres, launch):
    server = launch(TERCET_DATABASE_URL=postgres.new_database())
    with postgres.frozen():
        detail = problem(server.anonymous.get("/readyz"), 503, "database-unavailable")
        assert "in 3 seconds" in detail
        assert server.anonymous.get("/healthz").is_success
        assert server.stop() == 0


def test_a_connection_to_a_frozen_database_is_given_up(postgres):
    with Database(postgres.url, patience=1) as database:
        with (
            pytest.raises(DatabaseUnavailable, match="did not answer"),
            database.write() as connection,
            postgres.frozen(),
        ):
            connection.exec_driver_sql("SELECT 1")
        with database.write() as connection:
            assert connection.exec_driver_sql("SELECT 1").scalar() == 1


def test_an_old_sqlite_is_refused_at_the_start(serve, tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    monkeypatch.setattr(sqlite3, "sqlite_version", "3.34.1")
    with pytest.raises(TercetError, match=r"SQLite 3\.34\.1, and Tercet needs 3\.35"):
        serve(f"sqlite:///{tmp_path / 'tercet.db'}")


def test_a_sql_ascii_database_is_refused_at_the_start(postgres):
    url = postgres.new_database("ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0")
    refused = run_tercet("serve", "--port", 0, TERCET_DATABASE_URL=url)
    assert refused.returncode == 1
    assert "SQL_ASCII" in refused.stderr
    assert "Traceback" not in refused.stderr


def test_a_latin1_database_refuses_only_what_it_cannot_hold(postgres, serve):
    api = serve(postgres.new_database("ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0"))
    assert api.create(keys=["Amélie"])["keys"] == ["Amélie"]
    response = api.http.post("/v1/tokens", json={"role": "ingest", "name": "東京"})
    assert "UTF8" in problem(response, 422, "invalid-request")
