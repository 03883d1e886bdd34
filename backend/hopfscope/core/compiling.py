"""The one way in which an inner loop is compiled."""

import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast, overload

import numba

from hopfscope.core.fingerprint import fingerprint
from hopfscope.core.scratch import scratch_folder

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

# "nnan" and "ninf" are left out so that `isnan` works; "reassoc" so that the order of a sum is the written one.
_FAST_MATH = frozenset({"contract", "nsz"})


def _cache_in_scratch_folder() -> None:
    """numba will not even read a cache where it cannot write. So one that was made ahead is copied, once."""
    folder, made_ahead = scratch_folder() / "compiled", os.environ.get("NUMBA_CACHE_DIR", "")
    if not folder.exists() and os.path.isdir(made_ahead):
        # Another process may be doing the same, and must not see half a file.
        with tempfile.TemporaryDirectory(dir=folder.parent) as staging, suppress(OSError):
            for source in Path(made_ahead).glob("*/*.nb[ci]"):
                (target := Path(staging, "copy", source.parent.name)).mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target / source.name)
            Path(staging, "copy").rename(folder)
    os.environ["NUMBA_CACHE_DIR"] = str(folder)
    numba.config.reload_config()


@overload
def compiled(function: FunctionT, /) -> FunctionT: ...
@overload
def compiled(
    *, inline: bool = False, reassociate: bool = False, allocates: bool = True
) -> Callable[[FunctionT], FunctionT]: ...
def compiled(
    function: Any = None, /, *, inline: bool = False, reassociate: bool = False, allocates: bool = True
) -> Any:
    """Compile with numba, cached on disk, free of the GIL, and with IEEE division (1/0 is inf, not an exception).

    The cache entry is named after the function's `fingerprint`, so the constants and the compiled functions that it
    uses must be defined above it.
    `reassociate` lets sums be reordered, which vectorises reductions. A function that makes no array can say
    `allocates=False`, which spares it an atomic reference count on every array that it passes on. It must
    then return no array, not even a view, or the caller would release memory that is still in use.
    """

    def decorate(function: FunctionT) -> FunctionT:
        # No compiled function is called from C, and the wrapper for that takes time to compile.
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
        options["inline"] = "always" if inline else "never"
        options["fastmath"] = set(_FAST_MATH | {"reassoc"} if reassociate else _FAST_MATH)
        function.__qualname__ += f"_{fingerprint(function, options)}"
        try:
            return cast(FunctionT, numba.njit(cache=True, **options)(function))
        except RuntimeError:
            _cache_in_scratch_folder()
            return cast(FunctionT, numba.njit(cache=True, **options)(function))

    return decorate if function is None else decorate(function)


@dataclass(frozen=True)
class _Template:
    function: Any
    options: dict[str, bool]


def compiled_template(**options: bool) -> Callable[[FunctionT], FunctionT]:
    """Like `compiled`, for a function that calls placeholders or other templates. It must be `instantiated` first."""

    def decorate(function: FunctionT) -> FunctionT:
        return cast(FunctionT, _Template(function, options))

    return decorate


def instantiated(template: FunctionT, implementations: Mapping[Callable[..., Any], Callable[..., Any]]) -> FunctionT:
    """The compiled function in which, at any depth, each placeholder of a template is replaced by its implementation.

    They are replaced among the function's globals. So its fingerprint covers them, and each instance is cached apart.
    """
    assert isinstance(template, _Template)
    function = template.function
    scope = dict(function.__globals__)
    for name in scope.keys() & function.__code__.co_names:
        if isinstance(scope[name], _Template):
            scope[name] = instantiated(scope[name], implementations)
        elif isinstance(scope[name], FunctionType):
            scope[name] = implementations[scope[name]]
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__)
    copy.__annotations__ = function.__annotations__
    return cast(FunctionT, compiled(**template.options)(copy))
