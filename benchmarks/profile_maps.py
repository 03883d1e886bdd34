"""Maps about a profile against dense eigenvalues of the discretised problem, cell by cell, on a sample of the cells.

The peer is handed each cell's collocated matrices for nothing, with the conditions eliminated.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from benchmarks.maps import PLAIN_DEGREE, chebyshev_count
from benchmarks.measuring import Body, Client, Disagreement, duration, print_table, seconds_of
from benchmarks.workloads import PROFILE_MAPS
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.models.request import ModelRequest
from hopfscope.profiles.choice import ProfileChoice
from hopfscope.profiles.linearised import LinearisedProfile

SAMPLE = 24


def _matrices(body: Body, x: float, y: float) -> tuple[Floats, Floats]:
    """The matrices between the inner nodes, by delay, and the delays. These models have none in their conditions."""
    problem = ModelRequest(model=body["model"]).problem().changed({body["x"]["name"]: x, body["y"]["name"]: y})
    pencil = LinearisedProfile(ProfileChoice(ProfileSystem(problem), problem.values, Work()).chosen()).pencil
    inner, conditions = pencil.mass > 0, pencil.matrices[0, pencil.mass == 0]
    basis = np.eye(pencil.size)[:, inner]
    basis[~inner] = -np.linalg.solve(conditions[:, ~inner], conditions[:, inner])
    return pencil.matrices[:, inner] @ basis, pencil.delays.lengths


def _agrees(cells: Sequence[tuple[Floats, Floats, int]], degree: int) -> bool:
    return all(chebyshev_count(degree, matrices, delays) == count for matrices, delays, count in cells)


def _rows(client: Client) -> Iterator[Sequence[str]]:
    for name, body in PROFILE_MAPS.items():
        own = client.warm("map", body, repeats=3)
        answer = own.reply.json()
        counted = [(j, i) for j, row in enumerate(answer["unstable_roots"]) for i, n in enumerate(row) if n is not None]
        picks = [counted[pick] for pick in np.random.default_rng(0).choice(len(counted), SAMPLE, replace=False)]
        cells = [(*_matrices(body, answer["x"][i], answer["y"][j]), answer["unstable_roots"][j][i]) for j, i in picks]
        lowest = next((degree for degree in range(4, PLAIN_DEGREE) if _agrees(cells, degree)), PLAIN_DEGREE)
        for label, degree in ((f"degree {PLAIN_DEGREE}", PLAIN_DEGREE), (f"tuned: degree {lowest}", lowest)):
            seconds, agrees = seconds_of(partial(_agrees, cells, degree))
            if not agrees:
                raise Disagreement("Dense eigenvalues count other unstable roots than the map.")
            seconds *= len(counted) / SAMPLE
            yield name, duration(own.seconds), label, duration(seconds), f"{seconds / own.seconds:,.0f}"


def run(client: Client) -> None:
    print_table(["100 × 100 map", "hopfscope", "dense eigenvalues", "their time", "ratio"], _rows(client))
