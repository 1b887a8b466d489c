"""One module for each command: parse, call, write. csp_migrate.py is st-csp-migrate."""

import contextlib
import ctypes
import gc
import os

# This runs before NumPy loads. A pool of BLAS threads in every stage of a pipe costs start-up time and
# ignores --threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Imports make a great many objects and no garbage.
gc.set_threshold(200_000)
# glibc gives each batch's arrays back to the system, and a third of a filter's time goes on faulting them
# in again.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
with contextlib.suppress(AttributeError):  # another C library
    _mallopt = ctypes.CDLL(None).mallopt
    _mallopt(_M_TRIM_THRESHOLD, 32 << 20)
    _mallopt(_M_MMAP_THRESHOLD, 8 << 20)
