"""From damage states to losses."""
