"""The network model: what every reader produces and every method consumes."""
