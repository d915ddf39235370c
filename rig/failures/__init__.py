"""Keeps failure records, with their causes and corrective actions, in one SQLite file."""
