"""The database, from the bottom up:

    models     is the schema, and `blobs` packs the files in it
    database   opens one of the `engines`, and gives transactions
    results    finds the latest tests; `provenance` says what stands behind one
    lots       counts verdicts, `lot_metrics` aggregates metrics, and `lot_summaries` keeps both
    pages      gives lists a page at a time, and `floor` has the queries about all products
    audit      is the trail of who did what
    archive    moves old raw files out of it, and fetches them
    check      verifies all of it; `transfer` and `export` copy it out

`codec` compresses files, `durable` syncs them to the disk, and `slices` cuts up long lists of ids.
The other modules are the queries on the subject that they name.
"""
