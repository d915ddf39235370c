"""The worker processes that do the console's jobs. Only `client` imports Qt."""
