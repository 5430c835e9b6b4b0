"""Maps of lanes, whatever their format: their junctions, and the routes through those."""
