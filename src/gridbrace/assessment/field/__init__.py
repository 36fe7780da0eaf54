"""A storm as it goes on a real feeder: protection, switching, and repair by the span."""
