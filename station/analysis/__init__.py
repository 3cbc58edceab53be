"""From files to figures, without a database. Both `analyze` and `ingest` run this code."""
