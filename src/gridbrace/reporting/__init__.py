"""What every result and page is made of: tables, words, charts, maps, and their files."""
