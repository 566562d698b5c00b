"""Heat networks drawn on a map: GeoJSON lines and points."""
