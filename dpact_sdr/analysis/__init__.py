"""Questions asked of a log, a schedule or a backend."""
