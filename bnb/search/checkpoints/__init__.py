"""Saves a search, and resumes it."""
