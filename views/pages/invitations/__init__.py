"""Invitations, their rules, and access reviews."""
