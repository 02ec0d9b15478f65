"""The `fastfaa` command, as installed, to be run in the test's own process."""

from importlib.metadata import entry_points

main = entry_points(group="console_scripts")["fastfaa"].load()
