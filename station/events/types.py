"""The types of event. These names are public."""

from enum import StrEnum


class EventType(StrEnum):
    TEST_JUDGED = "test.judged"
    TEST_WITHDRAWN = "test.withdrawn"
    TEST_RESTORED = "test.restored"
    FILE_REFUSED = "file.refused"
    LOT_STATE_CHANGED = "lot.state_changed"
    ALARM_RAISED = "alarm.raised"
    PROBER_CHECK_FAILED = "prober.check_failed"
    PROBER_CHECK_DUE = "prober.check_due"
    BENCH_SILENT = "bench.silent"


# The type of a test message, which is sent and never stored.
TEST_MESSAGE = "subscription.test"
# These come with a test's verdict.
OF_TESTS = (EventType.TEST_JUDGED, EventType.TEST_WITHDRAWN, EventType.TEST_RESTORED)
# These can come by the hundred, so one e-mail tells of many.
BULK = (*OF_TESTS, EventType.FILE_REFUSED)
WEBHOOK, EMAIL = "webhook", "email"
