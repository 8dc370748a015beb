"""Bridges to labeling platforms: signed webhooks, and Label Studio."""
