"""A general queue for work outside the web process. The database is the truth; a queue only delivers ids."""
