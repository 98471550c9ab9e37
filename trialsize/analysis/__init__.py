"""Statistics of observed tables, written over a leading axis of replicates."""
