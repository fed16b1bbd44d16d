"""Granting access: rights, groups, standing levels and the explainer."""
