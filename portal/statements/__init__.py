"""Formal statements: from a request in the mailbox to an approved letter."""
