"""Running inside someone else's process: a terminal, a notebook or a server."""
