"""Raw files that have left the database for a folder or a bucket:

stores     reads and writes an archive: a `folder`, or a `bucket` of S3
packs      is the format of the archive's files, and unpacks one without a database
choosing   finds the files that may leave
moving     writes them to a pack, and only then takes them out of the database
fetching   reads one file back, for `blobs.load_file`
upkeep     verifies an archive, restores its files, and follows it to a new place
"""
