"""One budget across hardening, generators, switches and ties."""
