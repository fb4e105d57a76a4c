"""One module for each group of `healthprio` commands. Each has `add_to(commands)`."""
