"""Figures, tables, notebooks and the HTML site."""
