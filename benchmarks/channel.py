"""CPU time of COM and ERL, on a simulated cable with 4,001 points and seven aggressors.

Run it as `python -m benchmarks.channel`. It exits with 1 if a target is missed.
"""

import sys
from functools import partial

import numpy as np

from benchmarks.peeling import median_cpu_s
from station.analysis.channel import analyze_channel
from station.rf.channels.packages import Trace
from station.rf.networks.network import TwoPort, abcd_to_s, matrix, product
from station.specs.library import find_spec
from station.specs.specification import parse_spec

COM_TARGET_S = 2.0
NEAR, FAR = 4, 3


def main() -> int:
    hz = np.arange(4001) * 1e7
    plug = Trace(85, 4e-4, 2.5e-4, 6e-3).abcd(hz, 0.01)
    s = abcd_to_s(product(plug, Trace(103, 1e-4, 1.2e-5, 4.7e-3).abcd(hz, 3.0), plug), 100)
    victim = TwoPort(hz, s, 100.0)

    def aggressor(seed: int) -> TwoPort:
        delays_s = np.random.default_rng(seed).uniform(0, 28e-9, 30)
        s21 = 1e-3 * hz / hz[-1] * np.exp(-2j * np.pi * np.outer(hz, delays_s)).sum(axis=1)
        return TwoPort(hz, matrix(victim.s11, s21, s21, victim.s22), 100.0)

    others = [aggressor(seed) for seed in range(NEAR + FAR)]
    missed = False
    for name in ("ieee-802.3bj-kr4", "ieee-802.3bj-cr4", "ieee-802.3ck-cr"):
        spec = parse_spec(find_spec(name).text)
        work = partial(analyze_channel, victim, others[:NEAR], others[NEAR:], spec, com=True)
        cpu_s, found = median_cpu_s(work, 3), work()
        if spec.com:
            case_s = cpu_s / len(found.com_cases)
            missed |= case_s > COM_TARGET_S
            print(f"COM, {name}: {case_s:.2f} s a case (target {COM_TARGET_S:g} s)")
        else:
            print(f"ERL, {name}: {cpu_s / len(found.erl_ends_db):.3f} s an end")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
