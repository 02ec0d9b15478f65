"""The figures and pictures of docs/records.md."""
