"""Giving a file to the board whose serial was scanned for it.

    turns     what a bench is waiting for, as a text that its watcher can compare
    naming    what a file's name says, where a scan says it too
    deciding  whose a file is, from the turns before and after it appeared
    taking    makes it that board's test, or a refusal
    claims    moves the scan on, in the transaction that stores either

No two clocks are compared. A watcher asks for the turn, looks at its folder, and asks again. A file
that appeared between two equal answers was saved in that turn, however late it is sent.
"""
