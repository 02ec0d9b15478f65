"""The machine: its threads, processes and memory, and the progress bar."""
