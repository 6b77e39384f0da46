"""What `analyze` does with one recording, and with many."""
