"""What each release stored and offered, and the tests that hold later code to it.

Each folder here is named after a released commit and was written by `record.py` with that commit's
code. It never changes. The modules use only Steward's public surface, so they run on any release.
"""
