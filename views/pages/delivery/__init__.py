"""Notifications, the outbox, mail texts and webhooks."""
