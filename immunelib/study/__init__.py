"""Seeded repeats, the run store, statistics and verdicts."""
