"""The study `fmea`: reads, rates and ranks a failure modes worksheet."""
