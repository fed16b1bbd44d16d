"""Finding a person's details in texts, records and files, for an erasure."""
