"""`station db`."""

from station.cli import options
from station.cli.output import print_json, say


def upgrade(db: options.Database = "", as_json: options.Json = False) -> None:
    """Create the database, or migrate it to this release's format.

    Example: `station db upgrade --db line-3.db`
    """
    from station.db.database import REVISIONS, Database

    with Database(db) as database:
        before, after = database.upgrade(), REVISIONS[-1]
    if as_json:
        print_json({"database": database.name, "before": before, "format": after})
    elif before == after:
        say(f"{database.name} is up to date (format {after}).")
    else:
        say(f"{'Upgraded' if before else 'Created'} {database.name} (format {after}).")
