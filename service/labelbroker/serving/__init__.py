"""The server around the application: its sockets, its processes and its connections."""


class CannotServe(Exception):
    """The server cannot start or go on. The message is one line for the operator."""
