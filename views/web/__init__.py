"""What every request shares: identity, errors, limits, templates and formatting."""
