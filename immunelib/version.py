"""The release's number, where every room may read it."""

__version__ = "1.2.0"
