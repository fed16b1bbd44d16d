"""The log, its seal, and the checks that everything adds up."""
