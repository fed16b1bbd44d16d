"""Submissions, their queues and their ledgers."""
