"""The sample community of `steward demo`. Its people and goods are made up."""
