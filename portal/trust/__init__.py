"""Earned trust, weighed reviews, spot checks, and patterns that call for a look."""
