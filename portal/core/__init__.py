"""What everything else builds on: errors, languages, parsers, configuration and signals."""
