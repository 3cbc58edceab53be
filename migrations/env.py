"""Alembic's entry point. `station db upgrade` passes it a connection inside a transaction."""

from alembic import context

from station.db.models import Base

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    transactional_ddl=True,
    render_as_batch=True,
)
context.run_migrations()
