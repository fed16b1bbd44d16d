"""Asking for access and being invited, and what accompanies a right until it ends."""
