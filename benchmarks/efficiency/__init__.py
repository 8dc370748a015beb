"""How many labels each method saves over random labeling: `python -m benchmarks.efficiency`."""
