"""The study: its schema, and reading it from a file."""
