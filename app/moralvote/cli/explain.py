"""moralvote explain"""

from typing import Any

from moralvote.cli.asking import asking_command, figure, print_scores
from moralvote.cli.console import print_table, say, warn


def _percent(share: float) -> str:
    """No estimate is certain, so none is shown as 0% or 100%."""
    if share < 0.005:
        return "under 1%"
    return "over 99%" if share >= 0.995 else f"{share:.0%}"


def _print_stakeholders(stands: list[Any]) -> None:
    rows = []
    for one in stands:
        voters, rank = str(one["voters"]), str(one["winner_rank"])
        rows.append((one["name"], voters, one["first_choice"], rank, _percent(one["support"])))
    print_table(("stakeholders", "voters", "first choice", "winner's rank", "support"), rows)


def show_explanation(response: Any) -> None:
    """Print the response of an `explain` route. Its warnings go to standard error."""
    say(response["summary"])
    say()
    print_scores(response["scores"])
    if response["grouped_reasons"]:
        say()
        print_table(
            ("reason", response["winner"], response["runner_up"], "for the winner"),
            (
                (one["label"], one["winner"], one["runner_up"], figure(one["contribution"], "+"))
                for one in response["grouped_reasons"]
            ),
        )
    if response["runner_up"]:
        say()
        support, confidence = _percent(response["support"]), _percent(response["confidence"])
        say(f"Support: {support}. Confidence: {confidence}.")
    if response["runner_up"] and "stakeholders" in response:
        say()
        _print_stakeholders(response["stakeholders"])
    for principle in response["principles"]:
        if principle["removed"]:
            say(f"{principle['name']} removed: {', '.join(principle['removed'])}")
    if "policy" in response:
        say(f"The vote alone would choose: {response['vote_winner']}")
    for warning in response["warnings"]:
        warn(warning)


explain = asking_command(
    "explain", "Choose among a request's alternatives, and say why.", show_explanation
)
