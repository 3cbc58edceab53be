"""The impedance of a centred stripline in air, alone or as one of an edge-coupled pair.

`height_m` is the distance between the two planes, and `spacing_m` is from edge to edge.
"""

from math import log, pi, sqrt, tanh

from station.rf.materials.copper import MU_0_H_PER_M
from station.units import LIGHT_M_PER_S

FREE_SPACE_OHM = MU_0_H_PER_M * LIGHT_M_PER_S
# Cohn's two thickness corrections meet at this ratio of spacing to thickness.
CLOSE_THICKNESSES = 5.0


def single_ohm(width_m: float, height_m: float, thickness_m: float) -> float:
    """Wheeler's formula for a thick strip, as wcalc's `stripline.c` has it."""
    x = thickness_m / height_m
    power = 2 / (1 + 2 * x / (3 * (1 - x)))
    edges = (x / (2 - x)) ** 2 + (0.0796 * x / (width_m / height_m + 1.1 * x)) ** power
    widening = x / (pi * (1 - x)) * (1 - log(edges) / 2)
    u = 8 / (pi * (width_m / (height_m - thickness_m) + widening))
    return FREE_SPACE_OHM / (4 * pi) * log(1 + u / 2 * (u + sqrt(u**2 + 6.27)))


def odd_mode_ohm(
    width_m: float, height_m: float, thickness_m: float, spacing_m: float, *, close: bool
) -> float:
    """Cohn's eq. 20, or 22 for `close` strips, as KiCad's `coupled_stripline.cpp` has them.

    The caller chooses, so that a derivative never straddles the two.
    """
    modulus = tanh(pi * width_m / (2 * height_m))
    thin_siemens = _thin_siemens(modulus)
    thin_odd_siemens = _thin_siemens(modulus / tanh(pi * (width_m + spacing_m) / (2 * height_m)))
    coupling_siemens = thin_odd_siemens - thin_siemens
    y = 1 / (1 - thickness_m / height_m)
    fringe, thin_fringe = (2 * y * log(y + 1) - (y - 1) * log(y**2 - 1)) / pi, 2 * log(2) / pi
    if close:
        coupling_siemens += 2 * (thickness_m / spacing_m - fringe + thin_fringe) / FREE_SPACE_OHM
    else:
        coupling_siemens *= fringe / thin_fringe
    return 1 / (1 / single_ohm(width_m, height_m, thickness_m) + coupling_siemens)


def _thin_siemens(modulus: float) -> float:
    from scipy.special import ellipk

    return float(4 * ellipk(modulus**2) / ellipk(1 - modulus**2)) / FREE_SPACE_OHM
