"""moralvote decide"""

from typing import Any

from moralvote.cli.asking import asking_command, print_scores
from moralvote.cli.console import say


def show_decision(decision: Any) -> None:
    """Print the response of a `decide` route."""
    say(f"Winner: {decision['winner']} (decided by {decision['decided_by']})")
    if others := decision["winners"][1:]:
        say(f"Tied with: {', '.join(others)}")
    print_scores(decision["scores"])


decide = asking_command("decide", "Choose among a request's alternatives.", show_decision)
