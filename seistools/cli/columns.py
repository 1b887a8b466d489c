"""Batches with the columns that an expression or a sort key can name."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from seistools.cli.frame import option
from seistools.cli.options import Decorator, bundle
from seistools.cli.values import EXPRESSION_LIST
from seistools.streams.traces import Traces


def keys_option(help: str, *, required: bool = False) -> Decorator:
    """Passes `expressions`: those of every -k, in one list."""
    keys = option("-k", "--keys", type=EXPRESSION_LIST, multiple=True, required=required, help=help)
    return bundle("expressions", lambda keys: [key for group in keys for key in group], keys)


def with_columns(batches: Iterable[Traces]) -> Iterator[tuple[Traces, Callable[[str], np.ndarray]]]:
    """Each batch, with a function that gives any header, `n`, `file`, `samples` or `interval` for it."""
    seen = 0
    for traces in batches:

        def column(name: str, traces: Traces = traces, first: int = seen + 1) -> np.ndarray:
            if name == "n":
                return np.arange(first, first + len(traces), dtype=float)
            if name == "file":
                return traces.files.astype(str)
            if name in ("samples", "interval"):
                return np.full(
                    len(traces), traces.interval if name == "interval" else traces.sample_count, float
                )
            return traces.headers[name]

        yield traces, column
        seen += len(traces)
