"""The few checks that are read for a use, against a plain walk through all of them."""

import random
from datetime import timedelta

from station.db.models import LutLookup, ProberCheck
from station.db.prober_checks import CheckHistory
from tests.history import START, line

STATIONS = (None, "a", "b")


def test_a_use_gets_the_check_in_force_and_the_failure_that_follows(station):
    rng = random.Random(1)
    with line() as plant:
        session = plant.session
        session.add(lookup := LutLookup(fingerprint="f", prober="p", key="k"))
        session.flush()
        alike = {"coupon": "c", "sha256": plant.file.sha256, "lookup_id": lookup.id, "points": []}
        alike |= {"length_m": 0.1, "deviation_pct": 1, "tolerance_pct": 3, "due_at": START}
        checks = [
            ProberCheck(
                prober=rng.choice("pq"),
                station=rng.choice(STATIONS),
                checked_at=START + timedelta(days=day),
                passed=rng.random() < 0.6,
                **alike,
            )
            for day in sorted(rng.choices(range(20), k=40))
        ]
        session.add_all(checks)
        session.flush()
        for bench in (*STATIONS, "never checked"):
            own = [
                c for c in checks if c.prober == "p" and (not bench or c.station in (None, bench))
            ]
            for day in range(-1, 21):
                use = "p", bench, START + timedelta(days=day)
                last = [None, *(c for c in own if c.checked_at <= use[2])][-1]
                following = next((c for c in own if c.checked_at > use[2]), None)
                turns_bad = following and not following.passed and (not last or last.passed)
                history = CheckHistory(session, [use])
                assert history.in_force(*use) is last
                assert history.failed_next(*use) is (following if turns_bad else None)
