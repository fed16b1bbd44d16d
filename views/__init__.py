"""The ways in: pages, API and command line. They parse and show; the rules decide."""
