"""The command line: parses arguments and sets exit codes, and computes nothing."""
