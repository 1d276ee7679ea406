"""Grids of runs, on local processes or a Dask cluster.

`cells` lays the grid out, `local` and `cluster` have `task` run wherever there is a worker, and
`store` keeps what is finished. `running` ties them together.
"""
