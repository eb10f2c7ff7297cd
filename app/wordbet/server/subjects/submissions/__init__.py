"""What uploads, endpoints and baselines share: quotas, acceptance, runs of jobs, and status."""
