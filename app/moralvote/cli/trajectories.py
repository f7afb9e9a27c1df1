"""moralvote trajectories decide|rank|explain"""

from moralvote.cli.risk import risk_commands

trajectories = risk_commands(
    "/trajectories",
    "Decide from positions over time, as a simulator has them.",
    figures=("collision", "speed", "time", "death", "harm", "contribution"),
)
