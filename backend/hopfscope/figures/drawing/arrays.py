"""numpy arrays as plotly.js's typed arrays, which are smaller than lists and need no parsing."""

from base64 import b64encode
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats


def single(values: Floats) -> NDArray[np.floating[Any]]:
    """`values` in single precision, unless that would show in a picture of them."""
    known = values[~np.isnan(values)]
    size = float(np.abs(known).max(initial=0.0))
    fits = 1e-30 < size < 1e30 and np.ptp(known) > 1e-3 * size
    return values.astype(np.float32) if fits else values


def _typed(values: NDArray[Any]) -> dict[str, str] | list[Any]:
    if values.size == 0 or values.dtype.kind not in "biuf":
        return values.tolist()
    if values.dtype.kind != "f":
        narrowest = np.result_type(np.min_scalar_type(int(values.min())), np.min_scalar_type(int(values.max())))
        values = values.astype(narrowest if narrowest.itemsize <= 4 else np.float64)
    code = values.dtype.str[1:]
    typed = {"dtype": code, "bdata": b64encode(values.astype(f"<{code}", copy=False).tobytes()).decode()}
    return typed | {"shape": ",".join(map(str, values.shape))} if values.ndim > 1 else typed


def without_numpy(value: Any) -> Any:
    """`value` with nothing of numpy left in it, and without the entries of dicts that are None."""
    if isinstance(value, dict):
        return {key: without_numpy(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, list | tuple):
        return [without_numpy(entry) for entry in value]
    if isinstance(value, np.ndarray):
        return _typed(value)
    return value.item() if isinstance(value, np.generic) else value
