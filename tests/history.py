"""Results written straight into a database, for tests of what is made of them."""

from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from uuid import uuid4

from sqlalchemy import select

from station.db.blobs import PackedFile, store_file
from station.db.database import Database
from station.db.lot_summaries import drop_summary
from station.db.models import Analysis, Board, Fault, Lot, Metric
from station.db.models import Test as StoredTest
from station.db.models import TestFile as StoredTestFile
from station.db.recipes import add_recipe
from station.formats.text import RawFile
from tests.records import target

HOSTILE = "<b>x</b> ![a](b) =1+1"
START = datetime(2026, 1, 1, tzinfo=UTC)
# NIST/SEMATECH e-Handbook, 6.3.2.2.
FLOW_RATES = [49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1]
# Twenty lot means with a centre of 50 and a mean moving range of 1, so limits of 50 ± 2.66.
STEADY = [49.5, 50.5] * 10
RECIPE = """
name = "{name}"
[structures.L3]
length = "4 in"
limits = [{{ metric = "loss", at = "4 GHz", max = "60 dB/in" }}]
"""


class Line:
    def __init__(self, session, product, more):
        self.session, self.product = session, product
        self.recipe, _ = add_recipe(session, product, RECIPE.format(name=product) + more)
        self.file = PackedFile.of(RawFile("a.s2p", b"Not a sweep"))
        store_file(session, self.file)

    def _one(self, model, defaults, **known):
        row = self.session.scalar(select(model).filter_by(**known))
        if row is None:
            self.session.add(row := model(**known, **defaults))
            self.session.flush()
        return row

    def test(self, lot, serial, value, verdict=None, structure="L3", faults=(), **more):
        """Store a test, a minute after the one before. Its limit is 60."""
        at = START + timedelta(minutes=self.session.query(StoredTest).count())
        verdict = verdict or ("pass" if value <= 60 else "fail")
        lot = self._one(Lot, {"started_at": at}, product=self.product, name=lot)
        metric = {"name": "loss", "frequency_hz": 4e9, "unit": "dB/in"} | more.pop("metric", {})
        test = StoredTest(
            board=self._one(Board, {}, lot_id=lot.id, serial=str(serial)),
            structure=structure,
            fingerprint=uuid4().hex,
            tested_at=at,
            time_source="flag",
            files=[StoredTestFile(position=0, sha256=self.file.sha256, name="/private/a.s2p")],
            **{"conditions": {}} | more,
        )
        analysis = Analysis(
            test=test,
            recipe=self.recipe,
            software_version="0",
            prober="probe",
            verdict=verdict,
            warnings=[],
            details={},
            metrics=[Metric(position=0, value=value, upper_limit=60, verdict=verdict, **metric)],
            faults=[
                Fault(position=place, kind=kind, position_m=position_m, fails=True)
                for place, (kind, position_m) in enumerate(faults)
            ],
        )
        self.session.add(analysis)
        self.session.flush()
        drop_summary(self.session, test.id)
        return analysis

    def cable(self, lot, serial, values, name="skew", limits=(None, 60), miswired=(), **more):
        """Store an assembly's test, with a value for each pair. `miswired` pairs are swapped."""
        lower, upper = limits
        verdicts = {
            pair: "pass" if (lower or -1e9) <= (value or 0) <= (upper or 1e9) else "fail"
            for pair, value in values.items()
        }
        verdict = "fail" if miswired or "fail" in verdicts.values() else "pass"
        analysis = self.test(lot, serial, 0, verdict, **more)
        self.session.delete(analysis.metrics[0])
        self.session.flush()
        alike = {"analysis_id": analysis.id, "name": name, "unit": "ps"}
        alike |= {"lower_limit": lower, "upper_limit": upper}
        for place, (pair, value) in enumerate(values.items()):
            judged = verdicts[pair] if lower or upper else "unjudged"
            self.session.add(
                Metric(position=place, pair=pair, value=value, verdict=judged, **alike)
            )
        swap = {"analysis_id": analysis.id, "kind": "swapped", "pins": "A1, B1", "fails": True}
        self.session.add_all(Fault(position=i, pair=p, **swap) for i, p in enumerate(miswired))
        self.session.flush()

    def lots(self, means, first=1, stations=("a", "b"), second_reads=0.0):
        """Store lots of four boards, two on each station, and return their names."""
        names = [f"L{first + place}" for place in range(len(means))]
        for name, mean in zip(names, means, strict=True):
            for serial, offset in enumerate((-0.1, -0.1, 0.1, 0.1)):
                value = mean + offset + second_reads * (serial % 2)
                self.test(name, serial, value, station=stations[serial % 2])
        return names


@contextmanager
def line(product="board", more=""):
    with Database.open(target(), "create") as database, database.writing() as session:
        yield Line(session, product, more)
