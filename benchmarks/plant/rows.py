"""A plant's tests in the format of release 0.1.0. They are copies of one simulated board.

It tests 400,000 boards a year on 50 benches, until today. Three lots in five are of one of its 20
products. One board in 50 is tested again, after a failure or a bad measurement.
"""

import json
import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from typing import Any

from alembic import command
from sqlalchemy import Connection, inspect, text

from benchmarks.workload import prepare, write_files
from station.db.database import Database, alembic_config
from station.db.engines import PAGE_BYTES
from station.db.models import now
from station.db.recipes import add_recipe
from station.ingest.identify import Identifier
from station.ingest.plan import make_plan
from station.ingest.run import ingest_groups

BOARDS_PER_LOT, BENCHES, PRODUCTS, BOARDS_A_YEAR = 100, 50, 20, 400_000
PRODUCT, PROBER, POINTS = "product-0", "probe", 400
# A board in the last of every so many lots fails its retest too, and holds the lot.
HELD_EVERY = 40
RECIPE = """
name = "product-0"
files = "{lot}/{serial}_{structure}.s4p"

[structures.L3]
length = "4 in"
prober = "probe"
fail_on = ["open", "short", "resistive", "step"]
limits = [
  { metric = "loss", at = "4 GHz", max = "0.5 dB/in" },
  { metric = "loss", at = "8 GHz", max = "0.8 dB/in" },
  { metric = "loss", at = "16 GHz", max = "1.3 dB/in" },
  { metric = "impedance", min = "76.5 ohm", max = "93.5 ohm" },
]

[structures.L14]
length = "4 in"
prober = "probe"
limits = [{ metric = "loss", at = "8 GHz", max = "0.8 dB/in" }]
"""
_SEEDED = ("lut_entries", "lut_lookups", "lut_weights")


def write_lot(folder: Path, lot: str, boards: int, points: int = POINTS) -> Path:
    for place, path in enumerate(write_files(folder, 2 * boards, points, lot)):
        path.rename(path.with_name(f"{lot}-{place // 2:03d}_{('L3', 'L14')[place % 2]}.s4p"))
    return folder / lot


def start_empty(target: str) -> str:
    prepare(target)
    with Database.open(target, "write") as database, database.writing() as session:
        add_recipe(session, PRODUCT, RECIPE)
    return target


def _seed(folder: Path) -> dict[str, list[dict[str, Any]]]:
    """Ingest one board, and return the rows of each table."""
    with Database.open(start_empty(str(folder / "seed.db")), "write") as database:
        plan = make_plan(database, PRODUCT)
        groups = Identifier(plan.recipe).batch([write_lot(folder, "seed", 1)]).groups
        list(ingest_groups(database, plan, groups))
    with closing(sqlite3.connect(folder / "seed.db")) as seed:
        seed.row_factory = sqlite3.Row
        tables = (*_SEEDED, "tests", "analyses", "metrics")
        return {name: list(map(dict, seed.execute(f"SELECT * FROM {name}"))) for name in tables}


class Sql:
    """Statements that both engines take."""

    def __init__(self, connection: Connection) -> None:
        self.connection, self.sqlite = connection, connection.dialect.name == "sqlite"
        self.run(
            "PRAGMA cache_size = -1000000"
            if self.sqlite
            # The rows are right as they are made, and checking their keys would take hours.
            else "SET LOCAL session_replication_role = replica;"
            "SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL work_mem = '500MB'"
        )

    def run(self, statement: str) -> Any:
        options = {"no_parameters": True}
        return self.connection.exec_driver_sql(statement, execution_options=options)

    def fill(self, table: str, source: str, /, **columns: object) -> None:
        values = ", ".join(map(str, columns.values()))
        self.run(f"INSERT INTO {table} ({', '.join(columns)}) SELECT {values} FROM {source}")

    def copy(self, table: str, rows: list[dict[str, Any]], like: str | None = None) -> None:
        """Insert the columns that this format has."""
        columns = inspect(self.connection).get_columns(like or table)
        flags = {column["name"] for column in columns if column["type"].python_type is bool}
        names = [column["name"] for column in columns]
        insert = text(f"INSERT INTO {table} VALUES (:{', :'.join(names)})")
        self.connection.execute(insert, [r | {name: bool(r[name]) for name in flags} for r in rows])

    def numbers(self, count: int) -> str:
        """Return a table of `i`, from 1."""
        if not self.sqlite:
            return f"generate_series(1, CAST({count} AS bigint)) AS numbers(i)"
        more = f"SELECT i + 1 FROM c WHERE i < {count}"
        return f"(WITH RECURSIVE c(i) AS (SELECT 1 UNION ALL {more}) SELECT i FROM c) AS numbers"

    def ago(self, minutes: str) -> str:
        at = f"'{now():%Y-%m-%d %H:%M}:00'"
        if self.sqlite:
            return f"datetime({at}, (-({minutes})) || ' minutes') || '.000000'"
        return f"timestamp {at} - ({minutes}) * interval '1 minute'"

    def hash(self, number: str) -> str:
        if self.sqlite:
            return f"printf('%08x%056d', ({number}) * 2654435761 % 4294967296, {number})"
        return f"repeat(md5(CAST({number} AS text)), 2)"

    def json(self, expression: str) -> str:
        return expression if self.sqlite else f"CAST({expression} AS json)"


def build(target: str, boards: int, scratch: Path) -> None:
    seed = _seed(scratch)
    with Database(target) as database, database.engine.connect() as connection:
        if database.path:
            driver: Any = connection.connection.driver_connection
            driver.executescript(
                f"PRAGMA page_size = {PAGE_BYTES}; PRAGMA foreign_keys = OFF;"
                "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF"
            )
        with connection.begin():
            command.upgrade(alembic_config(connection), "0001")
            sql = Sql(connection)
            for table in _SEEDED:
                sql.copy(table, seed[table])
            _lots(sql, boards // BOARDS_PER_LOT)
            _tests(sql, boards, seed)
            _checks_and_refusals(sql, boards)
            numbered = ("recipes", "lots", "boards", "tests", "analyses", "refused_files")
            for table in () if sql.sqlite else (*numbered, "prober_checks", *_SEEDED[:2]):
                sql.run(f"SELECT setval('{table}_id_seq', max(id)) FROM {table}")


def _lots(sql: Sql, lots: int) -> None:
    """`lot_list` has each lot's recipe, and how many minutes ago it started."""
    recipe = f"CASE WHEN i % 5 < 3 THEN 1 ELSE 2 + (i / 5 * 2 + i % 5) % {PRODUCTS - 1} END"
    age = f"310 + ({lots} - i) * {365 * 1440 * BOARDS_PER_LOT // BOARDS_A_YEAR}"
    sql.run(
        f"CREATE TEMP TABLE lot_list AS SELECT i AS lot, {recipe} AS recipe, {age} AS age "
        f"FROM {sql.numbers(lots)}"
    )
    name = "'product-' || (i - 1)"
    source = f"replace('{RECIPE}', '{PRODUCT}', {name})"
    made = sql.ago("9999999")
    recipes = {"id": "i", "name": name, "version": 1, "source": source, "created_at": made}
    sql.fill("recipes", sql.numbers(PRODUCTS), **recipes)
    names = {"product": "'product-' || (recipe - 1)", "name": "'L' || (100000 + lot)"}
    sql.fill("lots", "lot_list", id="lot", started_at=sql.ago("age"), **names)


def _tests(sql: Sql, boards: int, seed: dict[str, list[dict[str, Any]]]) -> None:
    lot = f"(i - 1) / {BOARDS_PER_LOT} + 1"
    sql.fill("boards", sql.numbers(boards), id="i", lot_id=lot, serial="'S' || (10000000 + i)")
    l3, l14 = (next(t["id"] for t in seed["tests"] if t["structure"] == s) for s in ("L3", "L14"))
    # Turn 0 is L14, turn 1 is L3, and turn 2 is the retest of L3.
    sql.run(
        f"""CREATE TEMP TABLE test_list AS
        SELECT 2 * i - 1 + (i + 42) / 50 + turn AS id, i, lot, recipe, turn,
            CASE turn WHEN 0 THEN {l14} ELSE {l3} END AS model,
            age - (i - 1) % {BOARDS_PER_LOT} * 3 - turn AS age,
            (2 * lot + i % 2) % {BENCHES} AS bench,
            CASE WHEN turn = 1 AND i % 1000 = 307 THEN 'error'
                WHEN turn = 1 AND i % 50 = 7 THEN 'fail'
                WHEN turn = 2 AND lot % {HELD_EVERY} = 0 THEN 'fail' ELSE 'pass' END AS verdict
        FROM (SELECT (i + 2) / 3 AS i, (i + 2) % 3 AS turn FROM {sql.numbers(3 * boards)}) AS turns
        JOIN lot_list ON lot = {lot} WHERE turn < 2 OR i % 50 = 7 ORDER BY 1"""
    )
    at, own_hash = sql.ago("age"), sql.hash("id")
    structure = "CASE turn WHEN 0 THEN 'L14' ELSE 'L3' END"
    withdrawn = "CASE WHEN verdict = 'error' AND i % 20000 = 307 THEN {} END"
    sql.fill("raw_files", "test_list", sha256=own_hash, size_bytes=0, content_zstd="''")
    sql.fill(
        "tests",
        "test_list",
        id="id",
        board_id="i",
        structure=structure,
        fingerprint=own_hash,
        tested_at=at,
        ingested_at=at,
        time_source="'header'",
        station="CASE lot WHEN 1 THEN 'old-bench' ELSE 'bench-' || bench END",
        operator="CASE lot WHEN 1 THEN 'visitor' ELSE 'operator-' || (3 * bench + lot % 3) END",
        conditions=sql.json("'{}'"),
        withdrawn_at=withdrawn.format(at),
        withdrawn_because=withdrawn.format("'It is of another board.'"),
    )
    name = f"'L' || (100000 + lot) || '/S' || (10000000 + i) || '_' || {structure} || '.s4p'"
    sql.fill("test_files", "test_list", test_id="id", position=0, sha256=own_hash, name=name)
    details = json.dumps(json.loads(seed["analyses"][0]["details"]))
    sql.fill(
        "analyses",
        "test_list",
        id="id",
        test_id="id",
        recipe_id="recipe",
        lookup_id=1,
        created_at=at,
        software_version="'0.1.0'",
        prober=f"'{PROBER}'",
        method="'lut'",
        verdict="verdict",
        reason="CASE verdict WHEN 'fail' THEN 'Open.' WHEN 'error' THEN 'Poor contact.' END",
        warnings=sql.json("'[]'"),
        details=sql.json(f"'{details}'"),
    )
    sql.run("CREATE TEMP TABLE models AS SELECT * FROM metrics")
    sql.copy("models", seed["metrics"], like="metrics")
    names = [column["name"] for column in inspect(sql.connection).get_columns("metrics")]
    scatter = "1 + lot * lot % 1009 * 7919 % 1009 / 1e5 + i * 104729 % 1013 / 2e5"
    sql.fill(
        "metrics",
        "test_list t CROSS JOIN models m WHERE m.analysis_id = model AND t.verdict != 'error'",
        **{name: f"m.{name}" for name in names}
        | {"analysis_id": "t.id", "value": f"m.value * ({scatter})"},
    )
    sql.fill(
        "faults",
        "test_list WHERE verdict = 'fail' OR (turn = 1 AND i % 100 = 21)",
        analysis_id="id",
        position=0,
        position_m="i % 97 / 1e3",
        kind="CASE verdict WHEN 'fail' THEN 'open' ELSE 'soft' END",
        fails="verdict = 'fail'",
    )


def _checks_and_refusals(sql: Sql, boards: int) -> None:
    """Each bench checks its prober weekly. Each lot has a refused file, and a tenth stay open."""
    week = timedelta(weeks=1) // timedelta(minutes=1)
    weeks = 53 * boards // BOARDS_A_YEAR + 2
    age = f"({weeks} - (i - 1) / {BENCHES}) * {week} - {week // 2}"
    point = {"frequency_hz": 8e9, "loss_db_per_in": 0.6, "known_db_per_in": 0.6}
    sql.fill(
        "prober_checks",
        sql.numbers(weeks * BENCHES),
        id="i",
        prober=f"'{PROBER}'",
        station=f"'bench-' || (i % {BENCHES})",
        coupon="'default'",
        sha256=sql.hash("1"),
        length_m=0.1,
        lookup_id=1,
        deviation_pct=1,
        tolerance_pct=3,
        passed="i % 2000 != 1002",
        points=sql.json(f"'{json.dumps([point] * 3)}'"),
        checked_at=sql.ago(age),
        due_at=sql.ago(f"{age} - 2 * {week}"),
    )
    path = "'/data/L' || (100000 + lot) || '/X_L3.s4p'"
    facts = f"""'{{"flags": {{}}, "manifest": [], "path": "' || {path} || '"}}'"""
    sql.fill(
        "refused_files",
        "lot_list",
        id="lot",
        product="'product-' || (recipe - 1)",
        host="'pc'",
        path=path,
        facts=sql.json(facts),
        reason="'It is empty.'",
        refused_at=sql.ago("age"),
        resolution="CASE WHEN lot % 10 != 0 THEN 'replaced' END",
    )
