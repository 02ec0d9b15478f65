"""The tables of docs/performance.md, and the command that measures and writes them."""
