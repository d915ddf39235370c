"""The parts of a closed loop that every mode shares. Blocks go in and out, with no I/O."""
