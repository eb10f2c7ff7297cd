"""A package per subject, with its tables, its services and its kinds of job. None knows HTTP."""
