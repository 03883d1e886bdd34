"""Maps against eigenvalues computed cell by cell and mode by mode, on a sample of the cells.

The peers are handed each cell's matrices for nothing, draw no curves, and skip cells without a state.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import tdcpy

from benchmarks.measuring import Body, Client, Disagreement, duration, print_table, seconds_of
from benchmarks.workloads import MAPS, PREDATOR_TAXIS_MAP
from hopfscope.core.schema import Floats
from hopfscope.models.linearisation import linearise
from hopfscope.models.request import ModelRequest
from hopfscope.states.choice import choose_state

SAMPLE = 200
PLAIN_MODES, PLAIN_DEGREE = 12, 24


class Cell(NamedTuple):
    reactions: Floats
    diffusion: Floats
    delays: Floats
    length: float
    unstable: int

    def matrices(self, mode: int) -> Floats:
        return self.reactions - (mode * np.pi / self.length) ** 2 * self.diffusion


Counter = Callable[[Floats, Floats], int]


@cache
def history_nodes(degree: int) -> tuple[Floats, Floats, Floats]:
    """Nodes from 0 down to −1, their barycentric weights, and the differentiation matrix."""
    nodes = (np.cos(np.pi * np.arange(degree + 1) / degree) - 1) / 2
    weights = np.resize([1.0, -1.0], degree + 1)
    weights[[0, -1]] /= 2
    slopes = weights / weights[:, None] / (nodes[:, None] - nodes + np.eye(degree + 1))
    return nodes, weights, slopes - np.diag(slopes.sum(axis=1))


@cache
def _shift(degree: int, species: int) -> Floats:
    return np.kron(history_nodes(degree)[2], np.eye(species)).astype(np.float64)


def chebyshev_count(degree: int, matrices: Floats, delays: Floats) -> int:
    """Unstable eigenvalues of the generator, collocated on the history interval."""
    species, longest = matrices.shape[1], delays.max()
    if longest == 0:
        return int((np.linalg.eigvals(matrices.sum(axis=0)).real > 0).sum())
    nodes, weights, _ = history_nodes(degree)
    fractions = weights / (-delays[:, None] / longest - nodes + 1e-300)
    generator = _shift(degree, species) / longest
    interpolated = np.einsum("jk,jab->akb", fractions / fractions.sum(axis=1, keepdims=True), matrices)
    generator[:species] = interpolated.reshape(species, -1)
    return int((np.linalg.eigvals(generator).real > 0).sum())


def tdcpy_count(degree: int | None, matrices: Floats, delays: Floats) -> int:
    options = {} if degree is None else {"discretization": degree}
    roots, _ = tdcpy.roots(tdcpy.RDDE(A=matrices.transpose(1, 2, 0).copy(), hA=delays), r=0.0, **options)
    return int((roots.real > 0).sum())


def _sample(body: Body, answer: Body) -> tuple[list[Cell], int]:
    """Seeded cells that have a count, and how many such cells there are."""
    counted = [(j, i) for j, row in enumerate(answer["unstable_roots"]) for i, n in enumerate(row) if n is not None]
    base, cells = ModelRequest(model=body["model"]).problem(), []
    for pick in np.random.default_rng(0).choice(len(counted), SAMPLE, replace=False):
        j, i = counted[pick]
        problem = base.changed({body["x"]["name"]: answer["x"][i], body["y"]["name"]: answer["y"][j]})
        matrices, delays, domain = linearise(base.model)(choose_state(problem)[None], problem.values[None])
        unstable = answer["unstable_roots"][j][i]
        cells.append(Cell(matrices[0, 0], matrices[0, 1], delays.lengths[0], domain.extent[0], unstable))
    return cells, len(counted)


def _agrees(count: Counter, modes: int, cells: Sequence[Cell]) -> bool:
    return all(sum(count(cell.matrices(k), cell.delays) for k in range(modes)) == cell.unstable for cell in cells)


def _seconds_a_cell(count: Counter, modes: int, cells: Sequence[Cell]) -> float:
    seconds, agrees = seconds_of(lambda: _agrees(count, modes, cells))
    if not agrees:
        raise Disagreement("A peer counts other unstable roots than the map.")
    return seconds / len(cells)


def _rows(client: Client) -> Iterator[Sequence[str]]:
    for name, body in MAPS.items():
        own = client.warm("map", body)
        answer = own.reply.json()
        cells, counted = _sample(body, answer)
        # With hindsight: no mode past the last that has a curve, and the lowest degree that gets the sample right.
        fewest = 1 + max(curve["mode"] for curve in answer["curves"])
        plain = max(PLAIN_MODES, fewest)
        peers: list[tuple[str, Counter, int]] = []
        tools: list[tuple[str, Callable[..., int], int | None]] = [
            ("Chebyshev", chebyshev_count, PLAIN_DEGREE),
            ("tdcpy", tdcpy_count, None),
        ]
        for tool, count, usual in tools[: 2 if body is PREDATOR_TAXIS_MAP else 1]:
            lowest = next(n for n in range(4, 64) if _agrees(partial(count, n), fewest, cells))
            peers.append((f"{tool}, modes 0 to {plain - 1}, degree {usual or 'its own'}", partial(count, usual), plain))
            peers.append((f"{tool} tuned: modes 0 to {fewest - 1}, degree {lowest}", partial(count, lowest), fewest))
        for label, counter, modes in peers:
            seconds = _seconds_a_cell(counter, modes, cells) * counted
            yield name, duration(own.seconds), label, duration(seconds), f"{seconds / own.seconds:,.0f}"


def run(client: Client) -> None:
    logging.getLogger("tdcpy").setLevel(logging.CRITICAL)
    print_table(["200 × 200 map", "hopfscope", "peer", "its time", "ratio"], _rows(client))
