"""Importing a file: matching its rows with records, previewing and storing them."""
