"""A session's queries as Label Studio tasks, and their annotations as its labels."""
