"""The public functions: study, to inputs, to one method, to a result."""
