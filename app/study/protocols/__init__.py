"""A study's protocols: what one holds, its text file, and those that a study keeps or locks."""
