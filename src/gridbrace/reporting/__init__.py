"""Results for people: the terminal, the report page and the output folder."""
