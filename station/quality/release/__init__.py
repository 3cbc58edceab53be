"""Whether a lot may ship. Start at `status.lot_status`, which alone decides that:

    evidence   reads all that is known of a lot, at one moment
    order      says whether a test is a retest, whatever the clocks show
    boards     finds what holds each board, and what people have decided on it
    plans      holds the boards against the lot's plan
    refusals   finds the refused files that may be of the lot
    status     makes the lot's state of these; `holds` names the kinds of hold
    gate       picks the holds that `--require-pass` asks about
    seen       refuses a decision on what its maker has not seen
    decisions  puts a person's decision, hold or release on the audit trail

What cannot be shown to be good is held.
"""
