"""Every command once, on a copy of the demo. It uses only what is public in every release."""

import shlex
import shutil
from pathlib import Path

import numpy as np

from tests.channels import coupling, lines, write
from tests.factory import C, gamma, line, save, shunt

GOLDEN = "demo/golden/1_4in.s4p=4in demo/golden/1_8in.s4p=8in"
KEY = "--prober gssg-450-model --dk 3.6 --df 0.008 --via-through 32mil --via-stub 12mil"
STRIPLINE = "--geometry stripline --width 5mil --height 10.5mil --thickness 0.7mil --spacing 7mil"
COMMANDS = f"""
inspect demo/golden/1_4in.s4p --at 8GHz
analyze loss {GOLDEN}
analyze loss demo/golden/1_4in.s4p=4in {KEY}
analyze compare {GOLDEN} {KEY}
analyze material {GOLDEN} {STRIPLINE}
analyze material demo/golden/1_4in.s4p=4in {KEY}
analyze airline resin.s2p --empty empty.s2p --sample 20mm --at 4GHz
analyze tdr stepped.s2p --kmeans
analyze tdr band.s2p
analyze line-model line.s2p --length 100mm
analyze cable dented.s2p --length 2m --velocity-factor 0.7 --at 1GHz
analyze cable demo/cables/SIM-C03/002.s4p --length 2m --connector twinax-plug --at 1GHz
analyze assembly demo/assemblies/SIM-Q01/002.s16p --at 4GHz --pair 1-3,2-4 --pair 5-7,6-8
analyze channel thru.s4p --next next.s4p --fext fext.s4p --spec ieee-802.3bj-cr4 --com
spec list
spec show ieee-802.3ck-cr
lut build {GOLDEN} demo/golden/2_4in.s4p=4in --prober built
lut add demo/golden/plug_pair.s4p --prober added
lut simulate --prober modelled --dk 3,3.5,4 --df 0.01 --points 20
lut list --prober built
lut show 205
lut show {KEY}
lut plot 205 -o entry.svg
lut check --prober modelled --tolerance 0.00001dB/in
lut verify demo/golden/3_4in.s4p=4in {KEY} --tested-at 2030-01-01
lut wear
lut export table --prober added
lut import table/table.csv
lut retire --prober added
recipe init demo/golden
recipe add dented.toml
ingest in --recipe dented --tested-at 2030-01-01
benches
refused list
refused retry
refused dismiss --all
recipe add stricter.toml
recipe list --all
recipe show dented
reanalyze --recipe dented
results --lot SIM-07
results --recipe dented
withdraw --lot A --serial 1 --reason Mistaken
withdraw --lot A --serial 1 --undo
lots
alarms
acknowledge SIM-36 --note Seen
lot plan A --recipe dented --quantity 1 --set order=4711
lot hold A --reason Doubt
lot status A
lot unhold A --reason Cleared
lot dispose A --serial 1 --as use-as-is --reason Agreed
lot release A --reason Reviewed
lot study S --recipe dented --reason Gage
gage gage.csv --max 9
lot affected --entry 205
log --lot A
plant set --name Simulated --logo demo/logo.svg --time-zone Asia/Taipei --shift day=08:00
plant show
report SIM-07
report A --release 1 --xlsx
token add mes --role viewer
token list
token revoke mes
user add qa-1 --role viewer
user password qa-1
user role qa-1 engineer
user list
user revoke qa-1
subscription add quality --email quality@example.com
subscription add mes --url http://127.0.0.1:9/hook
subscription list
subscription test quality
subscription failed
subscription resend mes
subscription remove mes
events
db upgrade
db check
db export files --lot SIM-07
db backup backup.db
db copy copy.db
db archive --before 2100-01-01 --to archive
db relocate --to archive
db unpack archive --to unpacked
db restore
"""
COUPONS = dict(word.split("=") for word in GOLDEN.split())
SHORT = "demo/golden/1_4in.s4p"
SIZES = {"width": "5mil", "height": "10.5mil", "thickness": "0.7mil", "spacing": "7mil"}
# The Python functions, to call after the commands. A release may lack some of them.
CALLS = (
    ("inspect_file", [SHORT], {"at": ["8GHz"]}),
    ("analyze_loss", [COUPONS], {}),
    ("analyze_loss", [{SHORT: "4in"}], {"prober": "built"}),
    ("analyze_material", [COUPONS], {"geometry": "stripline", **SIZES}),
    ("analyze_material", [{SHORT: "4in"}], {"prober": "built"}),
    ("analyze_tdr", ["stepped.s2p"], {"kmeans": True}),
    ("analyze_tdr", ["band.s2p"], {}),
    ("analyze_cable", ["dented.s2p"], {"length": "2m", "velocity_factor": 0.7, "at": ["1GHz"]}),
    ("ingest_files", [["in", "line.s2p"], "dented"], {"lot": "B"}),
    ("read_lots", [], {}),
    ("read_results", [], {"lot": "SIM-07"}),
    ("read_metrics", [], {"lot": "SIM-07"}),
)
RECIPE = """
name = "dented"
files = "{lot}/{serial}.s2p"
[structures.cable]
kind = "cable"
length = "2 m"
velocity_factor = 0.7
fail_on = []
limits = [{ metric = "delay", max = "5 ns" }]
"""


def prepare(demo):
    """Fill the working folder, and return the commands in the order to run them."""
    Path("demo").symlink_to(demo)
    shutil.copy(demo / "simulated.db", "station.db")
    hz = np.linspace(10e6, 10e9, 1000)
    air, pad = 2j * np.pi * hz / C, shunt(hz, 2j * np.pi * hz * 0.5e-12)
    for name, index in (("resin", np.sqrt(3 * (1 - 0.02j))), ("empty", 1)):
        half = pad ** line(hz, air, 50, 0.04)
        save(f"{name}.s2p", half ** line(hz, air * index, 50 / index, 0.02) ** half.flipped())
    plain, narrow = (line(hz, gamma(hz), ohm, 0.1) for ohm in (48, 70))
    save("line.s2p", plain)
    save("stepped.s2p", plain**narrow**plain)
    save("band.s2p", (plain**narrow**plain)[500:])
    metre = line(hz, air / 0.7 + 0.05 * np.sqrt(hz / 1e9), 50, 1)
    for path in ("dented.s2p", "in/A/1.s2p"):
        save(path, metre**pad**metre)
    wide = np.arange(1, 1101) * 25e6
    write("thru.s4p", lines(wide))
    for name, delay_s in (("next", 0.1e-9), ("fext", 1.8e-9)):
        write(f"{name}.s4p", coupling(wide, wide / 2e12, delay_s))
    Path("in/A/2.s2p").write_text("Not a sweep.")
    readings = (f"{p},{o},{p + t / 9}" for p in (1, 2) for o in "ab" for t in (1, 2))
    Path("gage.csv").write_text("\n".join(["part,operator,value", *readings]))
    Path("dented.toml").write_text(RECIPE)
    Path("stricter.toml").write_text(RECIPE.replace("5 ns", "50 ns"))
    return [shlex.split(command) for command in COMMANDS.strip().splitlines()]
