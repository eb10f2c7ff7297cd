"""Accepting submissions, quotas, and scoring them."""
