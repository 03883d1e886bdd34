"""What is measured on the nodes between steps: how rough they are, and their diffusion matrix."""

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.kernel import kernel
from hopfscope.core.schema import Floats
from hopfscope.model.tape import execute
from hopfscope.simulation.space.rates import DIFFUSION, System, evaluate_rates
from hopfscope.simulation.space.stencils import GHOSTS, reflect_cells
from hopfscope.simulation.time.nodes import Nodes

_RANGE_MEMORY = 0.9


@kernel(reassociate=True)
def measure_roughness(
    values: Floats, which: NDArray[np.int64], noise: Floats, on_average: bool, ranges: Floats, p: Floats, out: Floats
) -> None:
    """out[j] = max |δ⁸u| / (range of u) at node which[j], for the roughest species.

    The eighth difference multiplies mode k by about (kπ/N)⁸, as the error of the stencils does: it is the spectral
    tail, weighted, and found where it is. `ranges` remembers the recent range, since a standing wave passes through
    flat. What is within the `noise` of time stepping is left out. `on_average` takes means in place of extremes.
    """
    cells = values.shape[2]
    for j in range(len(which)):
        out[j] = 0.0
        for species in range(values.shape[1]):
            low, high, mean = np.inf, -np.inf, 0.0
            for i in range(cells):
                value = p[i + GHOSTS] = values[which[j], species, i]
                low, high, mean = min(low, value), max(high, value), mean + value / cells
            reflect_cells(p)
            largest = total = variation = 0.0
            for i in range(cells):
                outer = (p[i] + p[i + 8]) - 8 * (p[i + 1] + p[i + 7]) + 28 * (p[i + 2] + p[i + 6])
                difference = abs(outer - 56 * (p[i + 3] + p[i + 5]) + 70 * p[i + 4])
                difference = max(difference - noise[species] * max(high, -low), 0.0)
                largest, total, variation = (
                    max(largest, difference),
                    total + difference,
                    variation + abs(p[i + 4] - mean),
                )
            ranges[species] = max(high - low, _RANGE_MEMORY * ranges[species])
            if largest > 0 and high > low:
                out[j] = max(out[j], min(largest / ranges[species], total / variation if on_average else np.inf))


@kernel
def measure_diffusion(
    system: System, nodes: Nodes, which: NDArray[np.int64], rows: NDArray[np.int32], rates: Floats, out: Floats
) -> None:
    """out[entry, j, cell] = the diffusion matrix's entry in register rows[entry], at node which[j]."""
    registers = system.registers
    for j in range(len(which)):
        evaluate_rates(system, nodes, which[j], np.bool_(False), rates)
        execute(system.code[system.pieces[DIFFUSION] : system.pieces[DIFFUSION + 1]], registers)
        for entry in range(len(rows)):
            for i in range(out.shape[2]):
                out[entry, j, i] = registers[rows[entry], i] if rows[entry] >= 0 else 0.0
