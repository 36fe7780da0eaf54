"""Wind and solar on a feeder: what to build, when to replace it, and the repair crews."""
