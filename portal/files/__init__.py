"""Storing uploaded pictures and files, whatever they are attached to."""
