"""The schema of release 0.2.0."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Without the views, SQLite can rebuild a table that they read. PostgreSQL replaces them in
    # place, so that they keep their grants and whatever a plant has built on them.
    replace = op.get_bind().dialect.name == "postgresql"
    if not replace:
        for view in ("report_faults", "report_metrics", "report_results"):
            op.execute(f"DROP VIEW {view}")
    _change_tables()
    _fold_names(postgresql=replace)
    _create_benches()
    _create_scans()
    _create_audit_trail(postgresql=replace)
    _create_accounts()
    _create_events()
    _create_subscriptions()
    _create_archive()
    _create_indexes(postgresql=replace)
    _create_views("CREATE OR REPLACE VIEW" if replace else "CREATE VIEW")


def _change_tables() -> None:
    # Summaries have gained the outcomes of their boards. The upgrade ends by making them again.
    op.execute("UPDATE lots SET summary = NULL")
    op.add_column("metrics", sa.Column("interval", sa.Double(), nullable=True))
    op.add_column("faults", sa.Column("extent_m", sa.Double(), nullable=True))
    op.add_column("tests", sa.Column("claimed_at", sa.DateTime(), nullable=True))
    op.add_column("tests", sa.Column("tied", sa.Boolean(), nullable=True))
    op.add_column(
        "lots", sa.Column("study", sa.Boolean(), server_default=sa.false(), nullable=False)
    )
    for table, column in (
        ("test_files", "origin"),
        ("test_files", "role"),
        ("metrics", "pair"),
        ("faults", "pair"),
        ("faults", "pins"),
    ):
        op.add_column(table, sa.Column(column, sa.Text(), nullable=True))
    for name in ("lot", "serial", "structure"):
        op.add_column("refused_files", sa.Column(name, sa.Text(), nullable=True))


def _fold_names(postgresql: bool) -> None:
    """SQL folds the names that are ASCII, and Python the others."""
    connection = op.get_bind()
    for table, name in (("boards", "serial"), ("lots", "name")):
        op.add_column(table, sa.Column(f"folded_{name}", sa.Text(), nullable=True))
        lower = f'lower({name} COLLATE "C")' if postgresql else f"lower({name})"
        op.execute(f"UPDATE {table} SET folded_{name} = {lower}")
        foreign = f"{name} ~ '[^ -~]'" if postgresql else f"{name} GLOB '*[^ -~]*'"
        page = sa.text(
            f"SELECT id, {name} FROM {table} WHERE id > :id AND {foreign} ORDER BY id LIMIT 10000"
        )
        last_id = 0
        while rows := connection.execute(page, {"id": last_id}).all():
            connection.execute(
                sa.text(f"UPDATE {table} SET folded_{name} = :folded WHERE id = :id"),
                [{"id": row_id, "folded": text.casefold()} for row_id, text in rows],
            )
            last_id = rows[-1].id
    op.create_index("ix_boards_serial", "boards", ["serial"])
    op.create_index(
        "ix_boards_folded_serial",
        "boards",
        ["folded_serial"],
        postgresql_ops={"folded_serial": "text_pattern_ops"},
    )


def _create_benches() -> None:
    key = ("name", "host", "product", "folder")
    op.create_table(
        "benches",
        sa.Column("id", sa.Integer(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in key),
        sa.Column("account", sa.Text(), nullable=True),
        sa.Column("last_seen_at", sa.DateTime(), nullable=False),
        sa.Column("waiting", sa.Integer(), nullable=False),
        sa.Column("stopped", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_benches"),
        sa.UniqueConstraint(*key, name="uq_benches_name_host_product_folder"),
    )


def _create_scans() -> None:
    names = ("bench", "product", "lot", "serial", "operator")
    op.create_table(
        "scans",
        sa.Column("id", sa.Integer(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in names),
        sa.Column("wanted", sa.JSON(), nullable=False),
        sa.Column("turn", sa.Integer(), nullable=False),
        sa.Column("heard", sa.Boolean(), nullable=False),
        *(sa.Column(name, sa.DateTime(), nullable=False) for name in ("scanned_at", "expires_at")),
        *(sa.Column(name, sa.Text(), nullable=True) for name in ("ended", "note")),
        sa.Column("last_test_id", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_scans"),
    )
    op.create_index("ix_scans_bench", "scans", ["bench", "id"])
    op.create_table(
        "scan_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("scan_id", sa.Integer(), nullable=False),
        sa.Column("structure", sa.Text(), nullable=True),
        sa.Column("length_m", sa.Double(), nullable=True),
        sa.Column("role", sa.Text(), nullable=True),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=True),
        sa.Column("saved_at", sa.DateTime(), nullable=True),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("taken_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(["scan_id"], ["scans.id"], name="fk_scan_files_scan_id"),
        sa.PrimaryKeyConstraint("id", name="pk_scan_files"),
    )
    for column in ("scan_id", "sha256"):
        op.create_index(f"ix_scan_files_{column}", "scan_files", [column])
    op.create_index("ix_tests_station", "tests", ["station", "id"])
    unresolved = sa.text("resolution IS NULL")
    op.create_index(
        "ix_refused_files_open",
        "refused_files",
        ["refused_at"],
        sqlite_where=unresolved,
        postgresql_where=unresolved,
    )


def _create_audit_trail(postgresql: bool) -> None:
    op.create_table(
        "audit_entries",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("actor", "via", "action")),
        *(sa.Column(name, sa.Text(), nullable=True) for name in ("product", "lot", "serial")),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=True),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("previous_hash", "hash")),
        sa.Column("folded_lot", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["sha256"], ["raw_files.sha256"], name="fk_audit_entries_sha256"),
        sa.PrimaryKeyConstraint("id", name="pk_audit_entries"),
    )
    op.create_index("ix_audit_entries_lot", "audit_entries", ["product", "lot"])
    op.create_index("ix_audit_entries_action", "audit_entries", ["action", "product", "lot"])
    refusal = "'The audit trail is only added to.'"
    if postgresql:
        op.execute(
            "CREATE FUNCTION keep_audit_entries() RETURNS trigger LANGUAGE plpgsql "
            f"AS $$ BEGIN RAISE EXCEPTION {refusal}; END $$"
        )
        op.execute(
            "CREATE TRIGGER keep_audit_entries BEFORE UPDATE OR DELETE OR TRUNCATE "
            "ON audit_entries EXECUTE FUNCTION keep_audit_entries()"
        )
    else:
        for change in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER keep_audit_entries_from_{change} BEFORE {change} "
                f"ON audit_entries BEGIN SELECT RAISE(ABORT, {refusal}); END"
            )


def _create_accounts() -> None:
    texts = ("kind", "name", "folded_name", "role", "secret_hash")
    op.create_table(
        "accounts",
        sa.Column("id", sa.Integer(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in texts),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("revoked_at", sa.DateTime(), nullable=True),
        sa.PrimaryKeyConstraint("id", name="pk_accounts"),
    )
    active = sa.text("revoked_at IS NULL")
    op.create_index(
        "ix_accounts_active",
        "accounts",
        ["folded_name"],
        unique=True,
        sqlite_where=active,
        postgresql_where=active,
    )
    op.create_index("ix_accounts_secret_hash", "accounts", ["secret_hash"])
    op.create_table(
        "sign_ins",
        sa.Column("secret_hash", sa.Text(), nullable=False),
        sa.Column("account_id", sa.Integer(), nullable=False),
        sa.Column("expires_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(["account_id"], ["accounts.id"], name="fk_sign_ins_account_id"),
        sa.PrimaryKeyConstraint("secret_hash", name="pk_sign_ins"),
    )
    op.create_index("ix_sign_ins_account_id", "sign_ins", ["account_id"])


def _create_events() -> None:
    op.create_table(
        "events",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("type", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(), nullable=False),
        sa.Column("product", sa.Text(), nullable=True),
        sa.Column("data", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_events"),
    )
    op.create_table(
        "notices",
        sa.Column("key", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_notices"),
    )
    key = ("product", "folded_lot", "lot")
    op.create_table(
        "lot_states",
        sa.Column("id", sa.Integer(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in key),
        *(sa.Column(name, sa.Text(), nullable=True) for name in ("state", "notes")),
        sa.Column("stale", sa.Boolean(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_lot_states"),
        sa.UniqueConstraint(*key, name="uq_lot_states_product_folded_lot_lot"),
    )
    op.create_index("ix_lot_states_stale", "lot_states", ["stale"])
    lots = ("first_lot_id", "last_lot_id")
    op.create_table(
        "alarms",
        sa.Column("id", sa.Integer(), nullable=False),
        *(
            sa.Column(name, sa.Text(), nullable=False)
            for name in ("product", "cause", "cause_text")
        ),
        *(sa.Column(name, sa.Text(), nullable=True) for name in ("station", "prober")),
        sa.Column("series", sa.JSON(), nullable=False),
        *(sa.Column(name, sa.Integer(), nullable=False) for name in lots),
        *(sa.Column(name, sa.DateTime(), nullable=True) for name in ("raised_at", "ended_at")),
        *(sa.ForeignKeyConstraint([name], ["lots.id"], name=f"fk_alarms_{name}") for name in lots),
        sa.PrimaryKeyConstraint("id", name="pk_alarms"),
    )
    op.create_index("ix_alarms_product", "alarms", ["product"])


def _create_subscriptions() -> None:
    op.create_table(
        "subscriptions",
        sa.Column("id", sa.Integer(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("name", "kind", "target")),
        sa.Column("secret", sa.Text(), nullable=True),
        *(sa.Column(name, sa.JSON(), nullable=False) for name in ("types", "products", "verdicts")),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("removed_at", sa.DateTime(), nullable=True),
        sa.Column("delivered", sa.Integer(), nullable=False),
        sa.Column("last_delivered_at", sa.DateTime(), nullable=True),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("courier", sa.Text(), nullable=True),
        sa.Column("busy_until", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_subscriptions"),
    )
    active = sa.text("removed_at IS NULL")
    op.create_index(
        "ix_subscriptions_active",
        "subscriptions",
        ["name"],
        unique=True,
        sqlite_where=active,
        postgresql_where=active,
    )
    op.create_table(
        "deliveries",
        sa.Column("subscription_id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Integer(), nullable=False),
        sa.Column("queued_at", sa.DateTime(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("next_at", sa.DateTime(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["subscription_id"], ["subscriptions.id"], name="fk_deliveries_subscription_id"
        ),
        sa.ForeignKeyConstraint(["event_id"], ["events.id"], name="fk_deliveries_event_id"),
        sa.PrimaryKeyConstraint("subscription_id", "event_id", name="pk_deliveries"),
    )
    op.create_index("ix_deliveries_turn", "deliveries", ["subscription_id", "attempts", "event_id"])


def _create_archive() -> None:
    """`raw_files` stays as it is, since SQLite would copy every file to change it."""
    op.create_table(
        "packs",
        sa.Column("id", sa.Integer(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("location", "name")),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_packs"),
        sa.UniqueConstraint("location", "name", name="uq_packs_location_name"),
    )
    op.create_table(
        "archived_files",
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("pack_id", sa.Integer(), nullable=False),
        sa.Column("offset_bytes", sa.BigInteger(), nullable=False),
        sa.Column("length_bytes", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["sha256"], ["raw_files.sha256"], name="fk_archived_files_sha256"),
        sa.ForeignKeyConstraint(["pack_id"], ["packs.id"], name="fk_archived_files_pack_id"),
        sa.PrimaryKeyConstraint("sha256", name="pk_archived_files"),
    )
    op.create_index("ix_archived_files_pack_id", "archived_files", ["pack_id"])
    op.create_index("ix_audit_entries_sha256", "audit_entries", ["sha256"])
    here = sa.text("archived IS NULL")
    for table, time in (("tests", "tested_at"), ("refused_files", "refused_at")):
        op.add_column(table, sa.Column("archived", sa.Boolean(), nullable=True))
        op.create_index(
            f"ix_{table}_unarchived", table, [time, "id"], sqlite_where=here, postgresql_where=here
        )


def _create_indexes(postgresql: bool) -> None:
    """Those that keep a question from reading the whole plant."""
    current = "AND superseded_at IS NULL"
    for table, name, columns, condition in (
        ("lots", "listed", "id product name started_at study", None),
        ("lots", "folded_name", "folded_name product name", None),
        ("tests", "withdrawn", "id", "withdrawn_at IS NOT NULL"),
        ("tests", "structure", "structure id", "structure <> ''"),
        ("tests", "operator", "operator id", "operator <> ''"),
        ("analyses", "verdict", "verdict test_id", f"verdict <> '' {current}"),
        ("analyses", "recipe_id", "recipe_id test_id", f"recipe_id > 0 {current}"),
        ("analyses", "lookup_id", "lookup_id", "lookup_id > 0"),
        ("refused_files", "listed", "id", "resolution IS NULL"),
        ("prober_checks", "time", "prober checked_at station", None),
        ("prober_checks", "probe", "prober station checked_at", None),
        ("audit_entries", "folded_lot", "folded_lot action product lot", None),
        ("events", "type", "type id", None),
        ("events", "product", "product type id", None),
    ):
        where = sa.text(condition) if condition else None
        op.create_index(
            f"ix_{table}_{name}", table, columns.split(), sqlite_where=where, postgresql_where=where
        )
    if postgresql:
        # An index of SQLite's holds the id anyway.
        op.drop_index("ix_tests_tested_at")
        op.create_index("ix_tests_tested_at", "tests", ["tested_at"], postgresql_include=["id"])
        # Until autovacuum comes round, the planner would know nothing of the new columns. Tables
        # that are empty are left out, since it would then count on their staying so.
        if op.get_bind().scalar(sa.text("SELECT max(id) FROM tests")):
            op.execute("ANALYZE lots, boards, tests")


def _create_views(create: str) -> None:
    op.execute(
        f"""
        {create} report_results AS
        SELECT t.id AS test_id, a.id AS analysis_id, l.product, l.name AS lot, b.serial,
            t.structure, t.tested_at, t.station, t.operator,
            CASE WHEN EXISTS (
                SELECT 1 FROM tests later
                WHERE later.board_id = t.board_id AND later.structure = t.structure
                    AND (later.tested_at, later.id) > (t.tested_at, t.id)
                    AND later.withdrawn_at IS NULL
            ) THEN 0 ELSE 1 END AS is_latest,
            a.verdict, a.reason, a.method, a.prober, r.version AS recipe_version,
            a.software_version, a.created_at AS analyzed_at,
            CASE WHEN l.study THEN 1 ELSE 0 END AS is_study
        FROM lots l
        JOIN boards b ON b.lot_id = l.id
        JOIN tests t ON t.board_id = b.id AND t.withdrawn_at IS NULL
        JOIN analyses a ON a.test_id = t.id AND a.superseded_at IS NULL
        JOIN recipes r ON r.id = a.recipe_id
        """
    )
    of_test = """r.test_id, r.product, r.lot, r.serial, r.structure, r.tested_at, r.station,
            r.operator, r.is_latest, r.verdict"""
    op.execute(
        f"""
        {create} report_metrics AS
        SELECT {of_test}, m.name AS metric, m.frequency_hz, m.value, m.unit,
            m.uncertainty_pct, m.error_estimate, m.lower_limit, m.upper_limit,
            m.verdict AS metric_verdict, m.interval, r.is_study, m.pair
        FROM report_results r JOIN metrics m ON m.analysis_id = r.analysis_id
        """
    )
    op.execute(
        f"""
        {create} report_faults AS
        SELECT {of_test}, f.kind, f.position_m, f.resistance_ohm, f.gamma_over_fc_ps,
            f.step_ohm, f.reflection, f.leg, CASE WHEN f.fails THEN 1 ELSE 0 END AS fails,
            f.extent_m, r.is_study, f.pair, f.pins
        FROM report_results r JOIN faults f ON f.analysis_id = r.analysis_id
        """
    )
    op.execute(
        f"""
        {create} report_audit AS
        SELECT id AS entry_id, at AS recorded_at, actor, via, action, product, lot, serial,
            summary, reason, CAST(details AS text) AS details, hash
        FROM audit_entries
        """
    )
