"""Delivering the sessions' events, as the Standard Webhooks specification describes."""
