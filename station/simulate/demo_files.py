"""The demo's folder: its simulated files, and the commands that take them in."""

import shlex
import shutil
from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path

from station.errors import InputError, cannot_write
from station.formats.csv_text import format_csv
from station.simulate.assembly_production import ASSEMBLIES, ASSEMBLY_LOT, assemblies
from station.simulate.cable_production import CABLE_LOTS, CABLES_PER_LOT, CableLine
from station.simulate.production import (
    BOARDS_PER_LOT,
    DRIFT_AFTER_LOT,
    LOTS,
    STUDY_LOT,
    ProductionLine,
    SimulatedFile,
    lot_name,
)

DATABASE = "simulated.db"
_MARKER = "SIMULATED.txt"
_FOLDERS = ("golden", "checks", "boards", "cables", "assemblies", "study")
_L3_KEY = "--prober gssg-450-model --dk 3.6 --df 0.008 --via-through 32mil --via-stub 12mil"
_PLANT = (
    "plant set --name 'Simulated plant' --time-zone Europe/London "
    "--shift early=06:00 --shift late=14:00 --shift night=22:00"
)
# The drift starts with a new batch, as it would at a plant.
LOTS_PER_BATCH = DRIFT_AFTER_LOT // 5
# Both lots have an etched board. Only the first has been decided on.
RELEASED_LOT, HELD_LOT = lot_name(7), lot_name(23)
_SCRAP = "--serial 003 --as scrap --reason 'An etch defect on L3.' --by qa-1"
_STUDY = "--recipe simulated-backplane --reason 'A gage study of the two benches.' --by qa-1"

Command = list[str]


def _clear(folder: Path) -> None:
    """Remove what an earlier demo made, and nothing else."""
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()) and not (folder / _MARKER).exists():
        raise InputError(
            f"{folder}: is not empty, and the demo did not make it. Choose another with --folder."
        )
    (folder / _MARKER).write_text(
        "Everything here is simulated. `station demo` replaces it each time that it runs.\n"
    )
    for name in _FOLDERS:
        shutil.rmtree(folder / name, ignore_errors=True)
    for suffix in ("", "-wal", "-shm"):
        (folder / f"{DATABASE}{suffix}").unlink(missing_ok=True)


def _write(folder: Path, file: SimulatedFile) -> Path:
    path = folder / file.name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(file.text())
    return path


def _copy(folder: Path, name: str) -> str:
    (folder / name).write_bytes(files("station.simulate").joinpath(name).read_bytes())
    return str(folder / name)


def _recipe(folder: Path, name: str) -> Command:
    return ["recipe", "add", _copy(folder, name)]


def _ingest(folder: Path, recipe: str, bench: str) -> Command:
    made_by = ("--station", bench, "--operator", "operator-7")
    return ["ingest", str(folder), "--recipe", recipe, *made_by]


def _plans(folder: Path) -> Iterator[Command]:
    """Plan each lot that has files."""
    coupons = sorted({path.name for path in (folder / "boards").glob("bench-*/*")})
    for place, lot in enumerate(coupons):
        batch = f"laminate_batch=SIM-B{1 + place // LOTS_PER_BATCH}"
        yield _plan(lot, "simulated-backplane", BOARDS_PER_LOT, "BP-100", 4001 + place, batch)
    for place, path in enumerate(sorted((folder / "cables").iterdir())):
        batch = f"cable_reel=SIM-R{1 + place // LOTS_PER_BATCH}"
        yield _plan(path.name, "simulated-twinax", CABLES_PER_LOT, "TX-2M", 5001 + place, batch)
    yield _plan(ASSEMBLY_LOT, "simulated-four-pair", ASSEMBLIES, "4P-1M", 6001, "cable_reel=SIM-R9")


def _plan(lot: str, recipe: str, quantity: int, part: str, order: int, batch: str) -> Command:
    facts = ("customer=Simulated customer", f"part_number=SIM-{part}", f"order=SIM-{order}", batch)
    stated = (word for fact in facts for word in ("--set", fact))
    return ["lot", "plan", lot, "--recipe", recipe, "--quantity", str(quantity), *stated]


def review_commands(folder: Path) -> list[Command]:
    """Return what a quality engineer does once the files are in."""
    if not any((folder / "boards").glob(f"*/{HELD_LOT}")):
        return []
    return [
        ["lot", "dispose", RELEASED_LOT, *shlex.split(_SCRAP)],
        ["lot", "release", RELEASED_LOT, "--reason", "Final review.", "--by", "qa-1"],
        ["report", RELEASED_LOT, "-o", str(folder / "certificate.html")],
        ["lot", "status", HELD_LOT],
    ]


def write_demo(folder: Path) -> list[Command]:
    """Write the files, and return the `station` commands that a user would run on them."""
    line = ProductionLine(datetime.now(UTC))
    try:
        _clear(folder)
        golden = [
            f"{_write(folder / 'golden', file)}={inches}in"
            for file, inches in line.golden_coupons()
        ]
        checks = [
            [
                "lut",
                "verify",
                f"{_write(folder / 'checks', file)}=4in",
                *_L3_KEY.split(),
                "--station",
                station,
            ]
            for file, station in line.check_coupons()
        ]
        operators = [
            (_write(folder / "boards", file).relative_to(folder).as_posix(), file.operator)
            for file in line.boards()
        ]
        manifest = folder / "operators.csv"
        manifest.write_text(format_csv(("file", "operator"), operators))
        for file in line.study():
            _write(folder / "study", file)
        cables = CableLine(line.day(LOTS - CABLE_LOTS + 1))
        pair = _write(folder / "golden", cables.connector_pair())
        for file in cables.cables():
            _write(folder / "cables", file)
        for file in assemblies(line.day(LOTS - 1)):
            _write(folder / "assemblies", file)
        _copy(folder, "four-pair-spec.toml")
        golden_key = ["--prober", "gssg-450-golden", "--dk", "3.6"]
        return [
            [*shlex.split(_PLANT), "--logo", _copy(folder, "logo.svg")],
            ["lut", "import", "--starter"],
            ["lut", "build", *golden, *golden_key, "--origin", "circuit-model"],
            *checks,
            _recipe(folder, "backplane.toml"),
            ["lot", "study", STUDY_LOT, *shlex.split(_STUDY)],
            ["ingest", str(folder / "study"), "--recipe", "simulated-backplane"],
            ["ingest", "--manifest", str(manifest), "--recipe", "simulated-backplane"],
            ["lut", "add", str(pair), "--connector", "twinax-plug", "--origin", "circuit-model"],
            _recipe(folder, "twinax.toml"),
            _ingest(folder / "cables", "simulated-twinax", "cable-1"),
            _recipe(folder, "four-pair.toml"),
            _ingest(folder / "assemblies", "simulated-four-pair", "cable-2"),
            *_plans(folder),
        ]
    except OSError as error:
        raise cannot_write(error.filename, error) from error
