"""Spot checks, flags and trust."""
