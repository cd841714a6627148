"""What any schema revision stored opens whole.

`stored_rows.json` is frozen: it is what the first release wrote. Add to it; never regenerate it.
"""

import json
from functools import partial
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from tercet_core import TercetError
from tercet_core.specs.rounds import round_at
from tercet_server.storage.collections import Catalog
from tercet_server.storage.database import Database
from tercet_server.storage.migrate import migrate
from tercet_server.storage.schema import metadata
from tercet_server.storage.tallies.folding import fold
from tests.server.stored import change, look, outcomes
from tests.support.reports import perturbed, problem
from tests.support.server import wait_until
from tests.support.stopped_tercet import NOW

STORED = json.loads(Path(__file__).with_name("stored_rows.json").read_text())


def write_as_of(revision, url):
    with Database(url) as database:
        assert migrate(database, revision) == (None, revision)
        with database.write() as connection:
            tables = sa.MetaData()
            tables.reflect(connection)
            for name, rows in STORED["tables"].items():
                # Before a revision had the small table, all reports went to the large one.
                target = (
                    "reports" if name == "recent_reports" and name not in tables.tables else name
                )
                if (table := tables.tables.get(target)) is not None:
                    binary = [c.name for c in table.c if isinstance(c.type, sa.LargeBinary)]
                    for row in rows:
                        connection.execute(
                            table.insert(), row | {c: bytes.fromhex(row[c]) for c in binary}
                        )
        return set(tables.tables)


@pytest.mark.parametrize("revision", ["0001", "0002", "0003"])
def test_a_database_of_each_revision_opens_whole(new_database, serve, revision):
    url = new_database()
    tables = write_as_of(revision, url)
    api = serve(url)
    for saved in STORED["collections"]:
        spec, round_name = saved["spec"], saved["round"]
        again = api.http.post("/v1/collections", json=saved["request"])
        assert (again.status_code, list(again.json().items())) == (200, list(spec.items()))
        rows = api.get(spec, "estimates")["estimates"]
        for figure in ("degree", "weight"):
            assert [row[figure]["estimate"] for row in rows[:3]] == pytest.approx(saved[figure])
        assert outcomes(api.database, spec["id"]) == ["ok"]
        assert api.post(spec, saved["reports"], round=round_name).json()["accepted"] == 0
        new = saved["reports"][0] | {"id": "f" * 32}
        assert api.post(spec, [new], round=round_name).json()["accepted"] == 1
        assert api.count(spec) == len(saved["reports"]) + 1
    assert api.count(api.create()) == 0
    caller = api.anonymous.get("/v1/me", headers={"Authorization": f"Bearer {STORED['token']}"})
    assert caller.is_success == ("tokens" in tables)


def test_a_migrated_collection_can_be_revised_as_its_creation_would_have_it(new_database, serve):
    url = new_database()
    write_as_of("0003", url)
    api, many = serve(url), [f"new {index}" for index in range(500)]
    # The first was made with "auto", and the second with a mechanism that "auto" would not pick.
    for saved, mechanism in zip(STORED["collections"], ["exsub", "pckv_ue"], strict=False):
        spec = saved["spec"]
        current = change(api, spec, add_keys=many, max_pairs=4)
        assert (current["mechanism"], current["keys"]) == (mechanism, spec["keys"] + many)
        api.post(current, perturbed(current, [{}]), round=saved["round"])
        api.http.post(f"/v1/collections/{spec['id']}/close")
        wait_until(partial(fold, Catalog(api.database), spec["id"], api.clock()))
        assert outcomes(api.database, spec["id"]) == ["ok", "ok"]
        assert api.count(spec) == len(saved["reports"]) + 1


def test_the_migrations_build_the_schema_that_the_code_uses(api):
    with api.database.read() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "tercet_version"})
        assert compare_metadata(context, metadata) == []


def test_a_newer_database_is_left_alone(new_database, serve):
    api = serve(new_database())
    with api.database.write() as connection:
        connection.exec_driver_sql("UPDATE tercet_version SET version_num = '9999'")
    with pytest.raises(TercetError, match="upgrade Tercet"):
        migrate(api.database)
    assert "upgrade Tercet" in problem(api.anonymous.get("/readyz"), 503, "database-unavailable")


@pytest.mark.parametrize("number", ["0.2.0", "0.3.0"])
def test_a_releases_database_opens_whole_and_shuts_it_out(
    new_database, launch, serve, releases, number
):
    old = launch(stopped=True, **releases(number).variables, TERCET_DATABASE_URL=new_database())
    spec = old.create(open=True, max_pairs=2, period="week", segments={"os": ["ios"]})
    fields = {"round": round_at("week", NOW), "segment": {"os": "ios"}}
    reports = perturbed(spec, [{"a": 1, "d": 1}] * 100)
    for start in range(0, 80, 2):
        old.post(spec, reports[start : start + 2], **fields).raise_for_status()
    with Database(old.database_url) as database:
        wait_until(lambda: count_rows(database, "tercet_blocks"))
    old.post(spec, reports[80:90], **fields).raise_for_status()

    def degrees(server):
        return [row["degree"]["estimate"] for row in server.get(spec, "estimates")["estimates"]]

    before, new = degrees(old), serve(old.database_url)
    assert old.post(spec, reports, **fields).status_code == 503
    assert old.anonymous.get("/readyz").status_code == 503
    assert degrees(new) == pytest.approx(before)

    assert new.post(spec, reports, **fields).json() == {"accepted": 10, "duplicates": 90}
    change(new, spec, add_keys=["d"])
    wait_until(lambda: new.get(spec, "summary")["counting"] is None)
    assert [row["reports"] for row in new.get(spec, "estimates")["estimates"]] == [100] * 4
    assert outcomes(new.database, spec["id"]) == ["ok"]
    catalog = Catalog(new.database)
    by_age = look(catalog, spec["id"], lambda s: s.reports_by_age(fields["round"]))
    assert by_age == (None if number == "0.2.0" else {3: 100})


def count_rows(database, table):
    with database.read() as connection:
        return connection.scalar(sa.text(f"SELECT count(*) FROM {table}"))
