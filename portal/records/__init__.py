"""The governed tables: reading, checking and writing their records."""
