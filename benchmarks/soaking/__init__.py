"""The parts of `benchmarks.soak`:

processes  forks station's commands, and kills them
plant      saves simulated files, and knows what the database must hold in the end
turns      is one kill each of ingest, the archive and the service
sabotage   breaks the product on purpose, to show that the checks can fail
"""
