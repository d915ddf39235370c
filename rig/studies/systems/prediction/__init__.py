"""The study `predict`. Its tables of failure rates are in data/."""
