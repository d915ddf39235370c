"""The demo: runs example tests on the twins, and compares the results with their true values."""
