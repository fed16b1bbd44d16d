"""Accounts: users, their details and their credentials."""
