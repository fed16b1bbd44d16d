"""Erasing a person, and handing them their data."""
