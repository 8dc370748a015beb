"""What a session does. Each call is one short transaction; slow fits run between them."""
