"""Risks worked out from positions over time, for the routes under /trajectories."""
