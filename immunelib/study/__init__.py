"""Seeded repeats, the run store, statistics, verdicts and the survey."""
