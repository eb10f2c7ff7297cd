"""From systems' results to standings, paired tests, tables and charts. It knows no database, and no particular game."""
