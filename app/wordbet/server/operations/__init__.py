"""Health, metrics, logs, backups and archives."""
