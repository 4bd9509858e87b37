"""Arrays in users' files, with one module a format. Nothing is unpickled, and no file leads to another."""
