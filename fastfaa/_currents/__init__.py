"""The currents that fit a target best under the voltage budget."""
