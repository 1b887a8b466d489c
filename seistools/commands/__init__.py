"""One module for each command: parse, call, write. csp_migrate.py is st-csp-migrate."""

import gc
import os

# This runs before NumPy loads. A pool of BLAS threads in every stage of a pipe costs start-up time and
# ignores --threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Imports make a great many objects and no garbage.
gc.set_threshold(200_000)
