"""What a surveyed population would choose."""
