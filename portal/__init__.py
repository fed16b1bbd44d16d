"""Steward: a moderation portal for data that a community keeps."""
