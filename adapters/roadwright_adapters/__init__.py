"""The outside world: files, GIS layers, AequilibraE, SUMO and Dask. Not public."""
