"""What every layer shares: the checks of arguments, the errors, the types and the conventions."""
