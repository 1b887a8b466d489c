import numpy as np

from seistools.streams.traces import Traces
from seistools.streams.writing import write_traces


def test_whitening_must_be_smooth_and_goes_with_time_normalisation(sh):
    write_traces("in.sgy", Traces.create(np.random.default_rng(0).normal(size=1000), 0.01))
    assert "would flatten the spectrum" in sh.fails("st-prp in.sgy --max-lag 2 --whiten 0.1 -o out.sgy")
    whitened = sh.traces("st-prp in.sgy --max-lag 2 --whiten 2").samples
    both = sh.traces("st-prp in.sgy --max-lag 2 --whiten 2 --time-normalise 0.5").samples
    assert not np.allclose(both, whitened)
    assert "--whiten 2 --time-normalise 0.5" in sh.json("st-info --json piped")["history"][-1]
