"""The `station db` commands that concern the archive of raw files."""
