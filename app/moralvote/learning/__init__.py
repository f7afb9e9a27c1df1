"""Steps II and III: a model for each voter, and their summary."""
