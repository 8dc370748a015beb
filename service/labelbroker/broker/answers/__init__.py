"""Annotators' work: queries, claims, labels, sheets and tokens."""
