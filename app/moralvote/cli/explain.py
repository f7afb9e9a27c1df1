"""moralvote explain"""

from typing import Any

from moralvote.cli.asking import asking_command, print_scores
from moralvote.cli.console import print_table, say, warn


def _show(answer: Any) -> None:
    say(answer["summary"])
    say()
    print_scores(answer["scores"])
    if answer["reasons"]:
        say()
        print_table(
            ("feature", answer["winner"], answer["runner_up"], "weight", "for the winner"),
            (
                (
                    reason["feature"],
                    f"{reason['winner_value']:.4g}",
                    f"{reason['runner_up_value']:.4g}",
                    f"{reason['weight']:+.4g}",
                    f"{reason['contribution']:+.4f}",
                )
                for reason in answer["reasons"]
            ),
        )
    if answer["runner_up"]:
        say()
        say(f"Support: {answer['support']:.0%}. Confidence: {answer['confidence']:.0%}.")
    for principle in answer["principles"]:
        if principle["removed"]:
            say(f"{principle['name']} removed: {', '.join(principle['removed'])}")
    if "policy" in answer:
        say(f"The vote alone would choose: {answer['vote_winner']}")
    for warning in answer["warnings"]:
        warn(warning)


explain = asking_command("explain", "Choose among a request's alternatives, and say why.", _show)
