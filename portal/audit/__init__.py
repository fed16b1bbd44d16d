"""The log and its seal."""
