"""What a command does before it imports the engine or reads a setting."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import ValidationError

from hopfscope.core.errors import Refusal
from hopfscope.core.validation import explain


@contextmanager
def importing() -> Iterator[None]:
    """Pause the garbage collector. Imports make much that stays, and collecting would take a third of their time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.freeze()
            gc.enable()


def hold_blas_to_one_thread() -> None:
    """Work is spread over processes. This has effect only before NumPy is imported, and leaves the user's choice."""
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")


@contextmanager
def naming_bad_settings() -> Iterator[None]:
    """Each package reads its limits when it is imported, so a bad value may turn up anywhere."""
    try:
        yield
    except ValidationError as error:
        for kind, prefix in {"Settings": "HOPFSCOPE_", "Limits": "HOPFSCOPE_MAX_"}.items():
            if error.title.endswith(kind):
                named = [{**entry, "loc": [f"{prefix}{entry['loc'][0]}".upper()]} for entry in error.errors()]
                raise Refusal(explain(named)) from None
        raise
