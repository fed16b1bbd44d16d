"""The life of a submission: proposing, reviewing, discussing, claiming and deciding."""
