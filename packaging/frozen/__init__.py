"""The parts of the PyInstaller spec. They run in the build environment."""
