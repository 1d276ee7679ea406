"""A reader for each file format. `files.read_file` picks one by the content, not the name."""
