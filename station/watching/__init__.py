"""Taking files from a folder as they are saved. Start at `watch`, which repeats these steps:

    polling    lists the folder
    turns      remembers which scan the bench was waiting on, at each look
    inbox      holds each new file until it has stopped changing
    backlog    keeps a retest behind the older files of its board
    wholeness  says whether it is finished, or its writer has only paused

A finished file goes to `ingest`. A bench with no database starts at `relay` instead:

    spool      keeps a copy of each file that has stopped changing
    sender     uploads the copies in order, and the service says whether each is finished
"""
