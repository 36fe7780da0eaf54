"""The best restoration of a damaged feeder. ``milp`` defines it; ``fast`` finds it quickly."""
