"""One reader for each kind of file. Every module here is registered."""
