"""Submissions that are files, sent whole or in parts."""
