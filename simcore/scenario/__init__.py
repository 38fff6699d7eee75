"""Scenarios: their tables, their files, and changes to them by dotted key."""
