"""The yardstick by which errors in time are measured.

An error is compared with how much the solution is changing, not with how large it is: a perturbation of 1e-9 on a
steady state is followed as accurately as a large oscillation. A density's error is also compared with its own local
value, so that the depth of a trough, from which it later grows back, is right.
"""

import numpy as np

from hopfscope.core.kernel import kernel
from hopfscope.core.schema import Floats
from hopfscope.simulation.space.limiter import SIGNED
from hopfscope.simulation.time.nodes import Nodes

ROUNDING = 5e-14
"""The relative error below which rounding, amplified by extrapolation, would be mistaken for truncation."""
NEGLIGIBLE = 1e-150
"""The smallest value that is followed to relative accuracy: the product of two smaller ones underflows."""
_DEPTH = 1e-6
"""Below this share of its maximum over the domain, a density's error is held to that level rather than its own."""


@kernel
def measure_change(nodes: Nodes, new: int, peaks: Floats, sizes: Floats) -> float:
    """Set the size of each species at node `new`, and return the largest relative change from the node before.

    A species that may change sign is as large as it has ever been, as it passes through 0.
    """
    values = nodes.values
    change = 0.0
    for species in range(values.shape[1]):
        size = peaks[species] if nodes.kinds[species] == SIGNED else 0.0
        largest = 0.0
        for i in range(values.shape[2]):
            size = max(size, max(abs(values[new, species, i]), abs(values[new - 1, species, i])))
            largest = max(largest, abs(values[new, species, i] - values[new - 1, species, i]))
        sizes[species] = size
        change = max(change, largest / (size + NEGLIGIBLE / ROUNDING))
    return change


@kernel
def set_yardstick(
    nodes: Nodes, new: int, sizes: Floats, activity: float, tolerance: float, sensitivity: Floats, out: Floats
) -> None:
    """out[species, cell] = 1 over the error allowed there. `activity` is the recent relative change."""
    values = nodes.values
    cells = values.shape[2]
    for species in range(values.shape[1]):
        size = sizes[species]
        floor = size if nodes.kinds[species] == SIGNED else _DEPTH * size
        for i in range(cells):
            out[species, i] = max(abs(values[new, species, i]), abs(values[new - 1, species, i]))
        # The larger neighbour counts too, so that a cell at the edge of an empty region sets no standard of its own.
        for i in range(cells - 1):
            out[species, i] = max(out[species, i], abs(values[new, species, i + 1]))
        for i in range(cells - 1):
            out[species, i + 1] = max(out[species, i + 1], abs(values[new, species, i]))
        for i in range(cells):
            local = max(out[species, i], floor)
            allowed = tolerance * min(activity * size, local) + ROUNDING * (local + sensitivity[species, i])
            out[species, i] = 1 / (allowed + NEGLIGIBLE)


@kernel
def distance(a: Floats, b: Floats, yardstick: Floats) -> float:
    """The largest difference in units of the allowed error; infinite if any is undefined."""
    largest = 0.0
    for species in range(a.shape[0]):
        for i in range(a.shape[1]):
            difference = abs(a[species, i] - b[species, i]) * yardstick[species, i]
            if not difference <= largest:
                largest = difference if difference > largest else np.inf
    return largest
