"""Signing in and up, a person's own account, and users."""
