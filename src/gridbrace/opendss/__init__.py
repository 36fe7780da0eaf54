"""The OpenDSS engine, kept in a process of its own."""
