"""Figures, pages, and the report of a study. A figure is described once, and has two renderers."""
