"""Authors' trust, reviewers' reliability, spot checks, and flags for suspicious patterns."""
