"""The lowest peak sidelobe under a mask. docs/architecture.md says what each file does."""
