"""What handles the database as a whole: migrations, backups and archives."""
