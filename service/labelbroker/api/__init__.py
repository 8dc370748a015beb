"""The HTTP face of the broker: thin routes, their schemas, errors and access."""
