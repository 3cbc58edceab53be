"""From files to stored verdicts. Start at `run`, which takes a batch through these steps:

    plan       looks up a recipe's fixtures; `live_plan` keeps that up to date
    identify   says which board each file is of, from its name or a `manifest`
    arrivals   reads it, and `timing` says when it was measured
    ordering   puts a batch's retests in the order in which they were made
    history    compares it with the tests that are stored already
    store      writes the test that `judging` made of it
    refusals   records a file that could not become a test

`isolation` keeps one test's trouble from the others, and `unattended` outlasts an outage. Later,
`retry` takes refused files again, `reanalysis` and `worker` judge stored tests again, and
`withdrawal` takes them back. `uploads` is the source of files that come as bytes, and `scans`
gives a file to the serial that was scanned for it.
"""
