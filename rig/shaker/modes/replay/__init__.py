"""Time-waveform replication of a recording."""
