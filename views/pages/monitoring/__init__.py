"""Metrics and the log of requests."""
