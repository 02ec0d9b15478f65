"""What all layers share: checks, errors, types, threads, memory and progress."""
