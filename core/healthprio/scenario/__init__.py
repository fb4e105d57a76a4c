"""The scenario: its data, its validation and its file format."""
