"""The study `part`: from a part file to its reliability."""
