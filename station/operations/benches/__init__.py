"""Benches that send their files to the service.

On the service:

    uploading    judges and stores files that come as bytes
    heartbeats   notes that a watcher runs, and lists the watchers
    scanning     notes the serial that the next file is of
    screen       reads what the bench page shows, and `advice` words it

On the bench, with no database:

    remote       `ingest` and `watch`, through the service
"""
