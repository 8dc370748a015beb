"""Simulated teams: how long they wait, and whether a careless member is found."""
