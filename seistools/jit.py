"""The one way that kernels are compiled. Importing this imports numba, so commands import it late.

numba's cache notices changes to a kernel's own file only: keep its `inline` helpers in that file.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

F: Any = np.float32  # F(0.5) keeps a kernel in single precision, where a bare 0.5 would not

# Every fast-math licence but "no infinities" and "no NaN", which kernels use as markers.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}


class _QuickCache(FunctionCache):
    """numba loads its whole compiler, and SciPy's linear algebra, before it looks in the cache: 0.3 s of
    every command. A kernel that works on numbers and arrays needs only the allocator."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged cache file, or a numba that has changed inside: compile
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs the next run time, and this one nothing
            super().save_overload(sig, data)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, with a cache on disk. Run it on threads with `threaded_map`."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # neither the installation nor the user's cache folder can be written
        compiled._cache = _QuickCache(function)
    return compiled


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A helper that is compiled into each kernel that calls it."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
