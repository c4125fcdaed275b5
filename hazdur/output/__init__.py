"""What all results share: NetCDF, tables, GIS layers, maps and the page."""
