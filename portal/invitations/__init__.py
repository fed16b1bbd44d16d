"""Access requests and invitations, extensions of rights, and access reviews."""
