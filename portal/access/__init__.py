"""Who may do what: the one policy, and the rights and standing levels behind it."""
