"""Histories made up by Hypothesis, beside a model that knows which boards are good."""

import os
import shutil
from collections import Counter, defaultdict
from contextlib import ExitStack, chdir
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from station.db.database import kept_open
from station.formats.text import RawFile
from station.operations import ingest, reanalysis, recipes, records
from station.operations.lots import deciding, planning
from station.operations.lots.status import changing, read_lot_status
from station.quality.release.decisions import record_release
from station.quality.release.status import due_release, lot_status
from tests.quality.release.plant import BOARD, FAIL, LOT, MARGINAL, PASS, Plant, day, write

DB = "station.db"
EXAMPLES = int(os.environ.get("HISTORIES", "25"))
SERIALS = st.sampled_from("12")
SCALES = st.sampled_from([PASS, FAIL, PASS, MARGINAL, PASS])
# In minutes. Tests are ten minutes apart, and no two clocks ever show the same time.
SKEWS = st.sampled_from([0, 0, 0, -25, 33])


@dataclass(eq=False)
class Measured:
    serial: str
    scale: float
    true_minute: int
    shown_minute: int
    path: Path
    withdrawn: bool = False
    outdated: bool = False
    accepted: bool = False


class Model:
    def __init__(self):
        self.arrived, self.refused = defaultdict(list), defaultdict(int)
        self.scrapped, self.reworked = {}, {}
        self.on_hold, self.plan, self.shipped = False, None, set()

    def is_good(self, test):
        return test.scale == PASS

    def counted(self, serial):
        return [test for test in self.arrived[serial] if not test.withdrawn]

    def last(self, serial):
        return max(self.counted(serial), key=lambda test: test.shown_minute, default=None)

    def shipping(self):
        return {s for s in "12" if self.counted(s) and s not in self.scrapped}

    def answers(self, retest, test):
        """A good test that arrived later, and is dated later."""
        order = self.arrived[test.serial].index
        later = order(retest) > order(test) and retest.shown_minute > test.shown_minute
        return later and self.is_good(retest)

    def in_doubt(self, serial, released):
        counted, last = self.counted(serial), self.last(serial)
        if serial in self.scrapped:
            return any(test not in self.scrapped[serial] for test in counted)
        bad = (t for t in self.arrived[serial] if not t.accepted and not self.is_good(t))
        return (
            any(not any(self.answers(retest, test) for retest in counted) for test in bad)
            or self.refused[serial]
            or (last and last.outdated and not last.accepted and not released)
            or (serial in self.reworked and not self.is_new(last, self.reworked[serial]))
            or (serial in self.shipped and not counted and self.plan is None)
        )

    def is_new(self, test, before):
        """It was not there at the rework, and is not plainly older than a test that was."""
        newest = max(old.shown_minute for old in before)
        return test and test not in before and test.shown_minute > newest - 5

    def lot_in_doubt(self, released):
        planned = self.plan is None or self.shipping() == self.plan - self.scrapped.keys()
        boards = any(self.in_doubt(serial, released) for serial in "12")
        return boards or self.on_hold or not planned or not self.shipping()

    def in_order(self):
        """Each board is scrapped, or its last test is good and answers all that were not."""
        for serial in "12":
            tests, last = self.arrived[serial], self.last(serial)
            if self.refused[serial] or any(t.outdated for t in self.counted(serial)):
                return False
            if tests and serial not in self.scrapped:
                sound = last and (self.is_good(last) or last.accepted)
                others = (t for t in tests if t is not last and not self.is_good(t))
                if not sound or not all(self.answers(last, test) for test in others):
                    return False
        return not self.lot_in_doubt(released=False)


class Histories(RuleBasedStateMachine):
    def __init__(self, plant, start, seen):
        super().__init__()
        self.stack = ExitStack()
        self.stack.enter_context(chdir(self.stack.enter_context(TemporaryDirectory())))
        shutil.copy(start, DB)
        self.stack.enter_context(kept_open(DB))
        self.plant, self.model, self.minute, self.waiting = plant, Model(), 0, []
        self.released, self.seen = None, seen

    def teardown(self):
        self.stack.close()

    def status(self):
        return read_lot_status(DB, LOT)

    def save(self, serial, scale, skew=0):
        self.minute += 10
        shown, folder = self.minute + skew, f"{self.minute * 7 % 13}-{self.minute}"
        path = write(f"{folder}/{LOT}/{serial}_L3.s4p", scale, day(0, self.minute), day(0, shown))
        return Measured(serial, scale, self.minute, shown, path)

    def take_in(self, tests):
        assert ingest.ingest_files(DB, "board", [t.path for t in tests]).stored == len(tests)
        for test in sorted(tests, key=lambda test: test.true_minute):
            self.model.arrived[test.serial].append(test)

    @initialize()
    def start(self):
        self.take_in([self.save("1", PASS)])

    @rule(serial=SERIALS, scale=SCALES, skew=SKEWS)
    def test_at_once(self, serial, scale, skew):
        self.take_in([self.save(serial, scale, skew)])

    @rule(serial=SERIALS, scales=st.lists(st.tuples(SCALES, SKEWS), min_size=1, max_size=3))
    def test_off_line(self, serial, scales):
        self.waiting += [self.save(serial, *one) for one in scales]

    @precondition(lambda self: self.waiting)
    @rule(data=st.data())
    def ingest_some_in_any_order(self, data):
        shuffled = data.draw(st.permutations(self.waiting))
        count = data.draw(st.integers(1, len(shuffled)))
        self.waiting = shuffled[count:]
        self.take_in(shuffled[:count])

    @rule(serial=SERIALS)
    def refuse(self, serial):
        assert ingest.ingest_files(DB, "board", [self.save(serial, None).path]).refused
        self.model.refused[serial] += 1

    @rule(serial=SERIALS)
    def withdraw(self, serial):
        if last := self.model.last(serial):
            reanalysis.withdraw_tests(DB, records.Filter(lot=LOT, serial=serial), "A slip.")
            last.withdrawn = True

    @rule(recipe=st.booleans())
    def replace_the_recipe_or_the_entry(self, recipe):
        self.minute += 10
        if recipe:
            recipes.add_recipe(DB, RawFile("board.toml", f"{BOARD}# {self.minute}".encode()))
        else:
            self.plant.add_entry()
        for serial in "12":
            for test in self.model.counted(serial):
                test.outdated = True

    @rule()
    def tidy_up(self):
        model = self.model
        if any(model.refused.values()):
            records.dismiss_refused(DB, None)
        model.refused.clear()
        if model.on_hold:
            deciding.unhold_lot(DB, LOT, "Why.")
            model.on_hold = False
        if stale := [t for serial in "12" for t in model.counted(serial) if t.outdated]:
            self.plant.station("reanalyze", "--jobs", 1)
            for test in stale:
                test.outdated = False

    @rule()
    def hold(self):
        deciding.hold_lot(DB, LOT, "Why.")
        self.model.on_hold, self.released = True, None

    @rule(serials=st.sampled_from(["1", "12"]))
    def plan(self, serials):
        planning.plan_lot(DB, LOT, serials=list(serials))
        self.model.plan = set(serials)

    @rule(serial=SERIALS, decision=st.sampled_from(["scrap", "rework", "use-as-is"]))
    def decide(self, serial, decision):
        model = self.model
        if not model.counted(serial):
            return
        deciding.dispose_boards(DB, LOT, [serial], decision, "Why.")
        self.released, tests = None, list(model.arrived[serial])
        model.scrapped.pop(serial, None)
        if decision == "scrap":
            model.scrapped[serial] = tests
        elif decision == "rework":
            model.reworked[serial] = tests
        else:
            model.reworked.pop(serial, None)
            for test in tests:
                test.accepted = test.accepted or test.outdated or not model.is_good(test)

    @rule()
    def release(self):
        before = self.status().state
        with changing(DB, LOT, None) as (session, evidence):
            if frozen := due_release(evidence, lot_status(evidence)):
                record_release(session, evidence, frozen, "Why.")
                self.model.shipped = self.model.shipping()
                self.released = self.model.shipped, self.bad_tests()
        assert self.status().state == ("held" if before == "held" else "released")

    def bad_tests(self):
        model = self.model
        return {t for s in model.shipping() for t in model.arrived[s] if not model.is_good(t)}

    @invariant()
    def the_state_fits_the_model(self):
        model, state = self.model, self.status().state
        self.seen[state, model.in_order()] += 1
        if model.lot_in_doubt(released=state == "released"):
            assert state == "held"
        elif model.in_order():
            assert state != "held"
        if state == "released":
            assert self.released == (model.shipping(), self.bad_tests())


def test_a_lot_is_never_ready_with_a_board_in_doubt_and_is_when_all_is_in_order(station):
    plant = Plant(station)
    station("db", "backup", start := Path("start.db").resolve())
    # Shrinking would take many minutes.
    size = settings(max_examples=EXAMPLES, stateful_step_count=20, phases=[Phase.generate])
    seen = Counter()
    run_state_machine_as_test(lambda: Histories(plant, start, seen), settings=size)
    print(seen)
    assert {("held", False), ("ready", True), ("released", True)} <= set(seen)
