"""Work spread over machines: partial results, and running shards on Dask."""
