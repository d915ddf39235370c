"""The steps of a sequence that use the stand."""
