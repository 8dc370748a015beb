"""Speed and memory of the service over real HTTP, each as a ratio from one run."""
