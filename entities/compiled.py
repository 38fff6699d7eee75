"""The decorators for compiled loops."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function with Numba on first use, and cache the machine code on disk.

    A kernel allocates nothing: its caller hands it every array. That lets it run without reference
    counts, which would cost more than the arithmetic in small kernels that share a tuple of arrays.
    It may call the kernels of its own folder only.
    """
    # Numba checks a cached kernel against its own file alone, and would miss a change to one that it calls.
    # The cache is filed under the qualified name, so the name carries a digest of the whole folder.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    try:
        compiled = numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # no folder to cache in is writable
        compiled = numba.njit(function, **_OPTIONS)
    return cast(Function, compiled)


def subkernel(function: Function) -> Function:
    """A kernel that only other kernels call. It compiles faster; called from Python, it is plain Python."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A subkernel that is copied into its callers. For a small one, passing tuples of arrays is the cost."""
    return cast(Function, register_jitable(**_OPTIONS, forceinline=True)(function))


@functools.cache
def _digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(source for source in sources if b"kernel" in source)).hexdigest()[:8]
