"""Statements: the inbox, the list, one statement with its text, and the set-up."""
