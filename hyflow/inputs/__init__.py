"""Tables, time series, layers, units, downloads and errors."""
