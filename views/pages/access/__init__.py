"""Rights, groups, the timeline and the explainer."""
