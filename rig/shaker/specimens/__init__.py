"""Detects failed specimens, and counts their lives and damage."""
