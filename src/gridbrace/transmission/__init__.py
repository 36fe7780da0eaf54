"""Defence of a transmission grid: load shed, the worst case of storms, and what to build."""
