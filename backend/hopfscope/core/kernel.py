"""The one way in which an inner loop is compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.dispatcher import Dispatcher

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

# "nnan" and "ninf" are left out so that `isnan` works; "reassoc" so that the order of a sum is the written one.
_FAST_MATH = frozenset({"contract", "nsz"})
_fingerprints: dict[str, str] = {}


def _fingerprint(function: Callable[..., Any]) -> str:
    """A hash of the function's file and of every file whose kernels that file imports, directly or not."""
    module = function.__module__
    if module not in _fingerprints:
        imported = {
            _fingerprints.get(value.py_func.__module__, "")
            for value in function.__globals__.values()
            if isinstance(value, Dispatcher)
        }
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes() + "".join(sorted(imported)).encode())
        _fingerprints[module] = digest.hexdigest()[:10]
    return _fingerprints[module]


@overload
def kernel(function: FunctionT, /) -> FunctionT: ...
@overload
def kernel(
    *, inline: bool = False, reassociate: bool = False, allocates: bool = True
) -> Callable[[FunctionT], FunctionT]: ...
def kernel(function: Any = None, /, *, inline: bool = False, reassociate: bool = False, allocates: bool = True) -> Any:
    """Compile with numba, cached on disk, free of the GIL, and with IEEE division (1/0 is inf, not an exception).

    numba's cache watches only the function's own file. The cache entry is therefore named after the files it calls
    into as well, which works for kernels imported by name (`from m import k`).
    `reassociate` lets sums be reordered, which vectorises reductions. A kernel that makes no array can say
    `allocates=False`, which spares it an atomic reference count on every array that it passes on.
    """

    def compiled(function: FunctionT) -> FunctionT:
        function.__qualname__ += f"_{_fingerprint(function)}"
        flags = set(_FAST_MATH | {"reassoc"} if reassociate else _FAST_MATH)
        # No kernel is called from C, and the wrapper for that takes time to compile.
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
        options["inline"] = "always" if inline else "never"
        return cast(FunctionT, numba.njit(cache=True, fastmath=flags, **options)(function))

    return compiled if function is None else compiled(function)
