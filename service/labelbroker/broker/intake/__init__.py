"""The points of streams and pools, and the decisions on them."""
