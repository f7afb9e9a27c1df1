"""Step I: the server that asks voters. It needs only the base install."""
