"""Seeded simulation, for designs too large to enumerate."""
