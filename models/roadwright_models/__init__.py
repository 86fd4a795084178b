"""The mathematics: arrays in, arrays out. No files, no GIS, no printing. Not public."""
