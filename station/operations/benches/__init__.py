"""Benches that send their files to the service.

On the service:

    uploading    judges and stores files that come as bytes
    heartbeats   notes that a watcher runs, and lists the watchers

On the bench, with no database:

    remote       `ingest` and `watch`, through the service
"""
