"""Conserved quantities: the weights c with c·f(u) = 0 for every u, where f is the kinetics.

Each gives mode 0 a permanent zero root, and the steady states one free amount. The higher modes have that root too
only if c also annihilates every matrix of the linearisation, as when the species concerned do not move.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import qr

from hopfscope.core.schema import Floats
from hopfscope.linear.spectrum.linearisation import linearise
from hopfscope.linear.states.magnitude import magnitudes
from hopfscope.model.expression import ZERO, Expr, constant, evaluate, substitute, total
from hopfscope.model.setting import Setting
from hopfscope.model.symbolic import Input, Model
from hopfscope.model.tape import Tape, compile_tape

_RANK_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Laws:
    """Weights in reduced form: row i is 1 at pivots[i] and 0 at the other pivots."""

    model: Model
    rows: tuple[tuple[Expr, ...], ...] = ()
    pivots: tuple[int, ...] = ()
    _everywhere: "Laws | None" = None

    @property
    def count(self) -> int:
        return len(self.rows)

    @property
    def everywhere(self) -> "Laws":
        """Those whose zero root is permanent in every mode."""
        return self._everywhere or Laws(self.model)

    def weights(self, values: Floats) -> Floats:
        """weights[..., law, species] at values[..., parameter]."""
        weights = np.empty((*values.shape[:-1], self.count, len(self.model.species)))
        named = dict(zip(self.model.parameters, np.moveaxis(values, -1, 0), strict=True)) if self.rows else {}
        for i, row in enumerate(self.rows):
            for j, weight in enumerate(evaluate(row, named)):
                weights[..., i, j] = weight
        return weights


@dataclass(frozen=True, eq=False)
class _Vectors:
    """Vector functions of the state, which a law must annihilate, and states at which to try them."""

    model: Model
    functions: list[list[Expr]]
    tape: Tape
    states: Floats

    def sampled(self, values: Floats) -> tuple[Floats, Floats, np.ndarray]:
        """The vectors as equilibrated columns, the scale of each row, and each column's (function, state)."""
        count = len(self.model.species)
        outputs = self.tape(self.states, values).reshape(2, len(self.functions), count, -1)
        vectors, sizes = outputs.transpose(0, 2, 1, 3).reshape(2, count, -1)
        usable = np.flatnonzero((np.isfinite(vectors) & (sizes < 1e150)).all(axis=0) & (sizes > 1e-150).any(axis=0))
        vectors, sizes = vectors[:, usable], sizes[:, usable]
        shares = sizes / sizes.max(axis=0)
        logs = np.log(np.clip(shares, 1e-100, None), where=shares > 0, out=np.zeros_like(shares))
        scales = np.exp(logs.sum(axis=1) / np.maximum((shares > 0).sum(axis=1), 1))[:, None]
        columns = vectors / scales / (sizes / scales).max(axis=0)
        return columns, scales[:, 0], np.column_stack(np.divmod(usable, self.states.shape[1]))


@lru_cache(maxsize=64)
def _vectors(model: Model, every_mode: bool) -> _Vectors:
    count = len(model.species)
    functions = [list(model.kinetics)]
    if every_mode:
        linearisation = linearise(model)
        entries = np.array(linearisation.entries, dtype=object).reshape(linearisation.shape)
        for matrices in entries:
            functions += [[total(matrices[:, i, j]) for i in range(count)] for j in range(count)]
    flat = [entry for function in functions for entry in function]
    tape = compile_tape([*flat, *magnitudes(flat)], [Input(i) for i in range(count)], model.parameters)
    random = np.random.default_rng(0)
    scales = np.repeat([1.0, 1.0, 1e-2, 1e2, 1e-5, 1e5, -1.0], count + 1)
    return _Vectors(model, functions, tape, scales * 10 ** random.uniform(-1, 1, (count, len(scales))))


def _numeric_laws(vectors: _Vectors, values: Floats) -> tuple[Floats, tuple[int, ...]]:
    """The reduced weights and their pivots at these parameter values."""
    columns, scales, _ = vectors.sampled(values)
    count = len(scales)
    if not columns.size and not np.isfinite(vectors.tape(vectors.states, values)).all():
        return np.empty((0, count)), ()
    basis, singular, _ = np.linalg.svd(np.hstack([columns, np.zeros((count, count))]), full_matrices=False)
    rows = basis[:, singular < _RANK_TOLERANCE].T.copy()
    pivots: list[int] = []
    for i in range(len(rows)):
        pivot = int(np.argmax(np.abs(rows[i:]).max(axis=0) > 1e-3 * np.abs(rows[i:]).max()))
        best = i + int(np.argmax(np.abs(rows[i:, pivot])))
        rows[[i, best]] = rows[[best, i]]
        row = rows[i] / rows[i, pivot]
        rows -= np.outer(rows[:, pivot], row)
        rows[i] = row
        pivots.append(pivot)
    rows[np.abs(rows) < 1e-10] = 0
    rows *= scales.take(pivots)[:, None] / scales
    tidy = rows.round(6)
    return np.where(np.abs(rows - tidy) <= 1e-11 * np.abs(rows), tidy, rows), tuple(pivots)


def _solved(matrix: list[list[Expr]], named: dict[str, float]) -> list[Expr]:
    """The solution of the linear system [A | b], by Gauss–Jordan elimination with the pivots best at `named`."""
    for i in range(len(matrix)):
        best = i + int(np.argmax(np.abs(evaluate([row[i] for row in matrix[i:]], named))))
        matrix[i], matrix[best] = matrix[best], matrix[i]
        unit = [entry / matrix[i][i] for entry in matrix[i]]
        matrix = [[a - row[i] * b for a, b in zip(row, unit, strict=True)] for row in matrix]
        matrix[i] = unit
    return [row[-1] for row in matrix]


def _symbolic_row(vectors: _Vectors, values: Floats, varied: Sequence[int], row: Floats, pivot: int) -> list[Expr]:
    """The law `row` as a function of the varied parameters: the solution of c·f = 0 at as many samples as needed."""
    model = vectors.model
    named = dict(zip(model.parameters, values.tolist(), strict=True))
    held = {name: constant(named[name]) for i, name in enumerate(model.parameters) if i not in varied}
    unknown = [i for i in np.flatnonzero(row) if i != pivot]
    weights = [constant(1) if i == pivot else ZERO for i in range(len(row))]
    if not unknown:
        return weights
    columns, _, origins = vectors.sampled(values)
    matrix = []
    for function, sample in origins[qr(columns[unknown], mode="r", pivoting=True)[1][: len(unknown)]]:
        state = {Input(i): constant(value) for i, value in enumerate(vectors.states[:, sample])}
        vector = substitute(vectors.functions[function], {**held, **state})
        matrix.append([*(vector[i] for i in unknown), -vector[pivot]])
    for i, weight in zip(unknown, _solved(matrix, named), strict=True):
        weights[i] = weight
    return weights


def generic(values: Floats, varied: Sequence[int], shift: float = 0.0137) -> Floats:
    """`values` with the varied ones moved a little, off any special value and any coincidence between them."""
    moved = values.copy()
    for order, i in enumerate(varied):
        moved[i] += shift * np.sqrt(order + 1) * (abs(values[i]) or 1.0)
    return moved


def _find(vectors: _Vectors, values: Floats, varied: tuple[int, ...]) -> Laws:
    here = generic(values, varied)
    weights, pivots = _numeric_laws(vectors, here)
    rows = [[constant(weight) for weight in row] for row in weights]
    if varied and pivots:
        other, _ = _numeric_laws(vectors, generic(values, varied, 0.0419))
        if other.shape != weights.shape or not np.allclose(other, weights, rtol=1e-9, atol=0):
            rows = [_symbolic_row(vectors, here, varied, row, p) for row, p in zip(weights, pivots, strict=True)]
    return Laws(vectors.model, tuple(tuple(row) for row in rows), pivots)


@lru_cache(maxsize=256)
def _laws(model: Model, packed: bytes, varied: tuple[int, ...]) -> Laws:
    values = np.frombuffer(packed)
    laws = _find(_vectors(model, False), values, varied)
    if not laws.count or model.length is None:
        return laws
    return replace(laws, _everywhere=_find(_vectors(model, True), values, varied))


def linear_laws(setting: Setting, varied: Sequence[int] = ()) -> Laws:
    """The laws that hold at the setting's values, whatever those of the parameters with the indices `varied`."""
    return _laws(setting.model, setting.values.tobytes(), tuple(varied))


@lru_cache(maxsize=64)
def _resting(model: Model, absent: tuple[int, ...]) -> Laws:
    """Where nothing happens without some of the `absent` species, one law for each of the others: it keeps its value.

    That is so in an epidemic without infected, whose S and R are both free though only S + I + R is a linear
    invariant. The linearisation is then block triangular, with a zero root for each resting species.
    """
    count = len(model.species)

    def vanish(expressions: Sequence[Expr], zeros: Sequence[int]) -> bool:
        return all(e is ZERO for e in substitute(expressions, {Input(i): ZERO for i in zeros}))

    def unit_rows(species: Sequence[int]) -> tuple[tuple[Expr, ...], ...]:
        return tuple(tuple(constant(i == j) for j in range(count)) for i in species)

    if not vanish(model.kinetics, absent):
        return Laws(model)
    for species in absent:
        fewer = tuple(i for i in absent if i != species)
        absent = fewer if vanish(model.kinetics, fewer) else absent
    entries = np.array(linearise(model).entries, dtype=object).reshape(linearise(model).shape)
    resting = tuple(i for i in range(count) if i not in absent and vanish(list(entries[0, ..., i].flat), absent))
    still = tuple(i for i in resting if model.length is not None and vanish(list(entries[..., i].flat), absent))
    return Laws(model, unit_rows(resting), resting, Laws(model, unit_rows(still), still))


def conservation_laws(setting: Setting, varied: Sequence[int] = ()) -> Laws:
    """The laws that pick the request's state from its continuum, one for each permanent zero root."""
    laws, given = linear_laws(setting, varied), setting.equilibrium
    if given is None or np.isnan(given).any() or given.all():
        return laws
    resting = _resting(setting.model, tuple(np.flatnonzero(given == 0).tolist()))
    return resting if resting.count > laws.count else laws


def without_rest(setting: Setting) -> Setting:
    """The same amounts under the linear laws alone: to hold the resting species is right only on their face."""
    if setting.equilibrium is None or conservation_laws(setting).count == linear_laws(setting).count:
        return setting
    return replace(setting, equilibrium=np.where(setting.equilibrium == 0, 1e-300, setting.equilibrium))


def law_text(weights: Floats, species: Sequence[str]) -> str:
    """The conserved quantity as one would write it: `S + I`, `u - 2.5*v`."""
    terms = [
        ("- " if weight < 0 else "+ ") + ("" if abs(weight) == 1 else f"{abs(weight):.6g}*") + name
        for weight, name in zip(weights, species, strict=True)
        if weight
    ]
    return " ".join(terms).removeprefix("+ ")
