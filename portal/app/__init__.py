"""Starting the portal: the list of capabilities, start-up and the worker."""
