"""Measurements: the table of cases, the timer, the scaling study and the peers."""
