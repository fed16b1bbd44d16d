"""The start page and the search across everything."""
