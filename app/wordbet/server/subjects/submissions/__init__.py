"""What uploads, live entries and baselines share: quotas, acceptance, runs of jobs, and rulings."""
