"""Reaching the database: connections, transactions, paging, search and columns."""
