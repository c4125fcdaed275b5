"""What all results share: safe folders, NetCDF, tables, GIS layers, maps and the page."""
