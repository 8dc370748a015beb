"""What an operator sees of the running service: JSON logs and Prometheus metrics."""
