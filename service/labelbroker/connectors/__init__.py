"""Programs that link a session to a labeling platform, through the Python client."""
