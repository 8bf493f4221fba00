"""Reading time series from the files that users have: demand, forecasts and logs."""
