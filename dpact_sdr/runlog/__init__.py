"""A run on disk: its slot log, summary and folder."""
