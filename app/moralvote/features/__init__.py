"""What an alternative is: feature schemas and their encoding as vectors."""
