"""What operators do to a whole portal: backing it up, restoring it and moving it."""
