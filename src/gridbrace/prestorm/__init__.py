"""Islands formed before a storm. Source: Bahrami et al. (2022)."""
