"""What validated work earns: points, and credit for contributions."""
