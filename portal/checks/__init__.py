"""The invariants that `steward check` tests."""
