"""Grids of runs, on local processes or a Dask cluster.

`cells` lays the grid out as tasks, `local` and `cluster` run those on workers, and `cell_store`
keeps what is finished. `running` ties them together, and `summary` sums up the table.
"""
