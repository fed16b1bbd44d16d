"""The life of a submission: proposing, reviewing, talking, claiming and deciding."""
