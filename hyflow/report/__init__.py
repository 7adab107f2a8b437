"""A finished run to GeoPackage, QGIS styles, plots, HTML and other tools' formats."""
