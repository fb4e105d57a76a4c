"""Speed, memory and accuracy. Run with `python packaging/tasks.py bench`."""
