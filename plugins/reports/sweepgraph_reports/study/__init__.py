"""Many recordings at once: running them, and their tables and page."""
