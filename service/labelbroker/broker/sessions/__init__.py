"""Creating, steering and showing a session, and planning its next stage."""
