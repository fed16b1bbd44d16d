"""Mail, notifications and webhooks: one outbox, and the work that empties it."""
