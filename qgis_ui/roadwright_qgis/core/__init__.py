"""What needs neither Qt nor QGIS: finding, installing and running the engine, and the study."""
