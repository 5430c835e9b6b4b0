"""The paper's conflict model: one zone, which holds one vehicle at a time."""
