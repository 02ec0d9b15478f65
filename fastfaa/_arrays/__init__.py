"""The public array functions: each checks its arguments, and calls an engine.

The files match those of `fastfaa.reference`. Each is imported when it is first needed.
"""
