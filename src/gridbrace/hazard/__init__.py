"""Wind, fragility, and the damage states drawn from them."""
