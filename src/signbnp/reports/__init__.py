"""Figures, tables and self-contained pages, for one fit or for a whole run of the workflow."""
