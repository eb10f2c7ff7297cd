"""Campaigns and series, with their settings, dates and announcements."""
