"""Pages for uploaded pictures and files."""
