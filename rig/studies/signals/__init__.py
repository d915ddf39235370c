"""The study `info`, and what all studies of recorded signals share."""
