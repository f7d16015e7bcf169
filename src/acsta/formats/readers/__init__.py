"""Users' files: a module per format, and what several of them share."""
