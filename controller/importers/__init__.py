"""Reading time series from the files that users have: demand, forecasts and logs.

`read` takes a file through the stages: `cells`, `table`, `times` and `values`, and `flows`.
"""
