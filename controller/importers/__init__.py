"""Reading time series from the files that users have: demand, forecasts, prices and logs.

`read` takes a file through the stages: `cells`, `table`, `times` and `values`, and `flows`.
`prices` uses the same stages for a price file.
"""
