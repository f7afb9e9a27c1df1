"""Guessing which columns of a Qualtrics conjoint export hold the tasks' answers."""

import re
from collections import defaultdict

from moralvote.features.words import counted
from moralvote.reading.cells import NO_NUMBER, as_codes, as_labels
from moralvote.reading.choices.qualtrics import find_conjoints, header_rows, profile_numbers
from moralvote.reading.choices.side_names import words
from moralvote.reading.choices.suggestions.other_answers import with_other_answers
from moralvote.reading.choices.suggestions.sample import Guess, Sample

_LISTED = 12
_AGAINST = re.compile(
    r"\b(not|least|less|worst|worse|reject\w*|against|oppose\w*|deny|deport\w*)\b"
)


def guess_conjoint(sample: Sample) -> Guess | None:
    """Guess `--chosen` from the columns whose cells name profiles, or ask if that is in doubt."""
    stored = sample.stored()
    design = next(iter(find_conjoints(stored.table).values()))
    skipped, tasks = header_rows(stored, design), len(design.tasks)
    # By the question's text, the columns whose answers name profiles, and their other answers.
    found: defaultdict[str, dict[str, set[str]]] = defaultdict(dict)
    for place, name in enumerate(stored.table.columns):
        if place in design.places or name not in sample.names:
            continue
        cells = stored.column(place)
        answers = as_labels(cells[skipped:]).drop_nulls()
        answers = answers.filter(~answers.str.contains(NO_NUMBER))
        if not 1 < answers.n_unique() <= len(design.profiles) + 2 or (answers == "0").any():
            continue
        numbers = profile_numbers(answers, design)
        if len(numbers) > 1:
            text = re.sub(r"\d+", "", cells[0] or "").casefold() if skipped else ""
            found[text][name] = set(answers.filter(~as_codes(answers).is_in(list(numbers))))
    everything = {name: rest for columns in found.values() for name, rest in columns.items()}
    fitting = [columns for columns in found.values() if len(columns) == tasks] or [everything]
    columns = fitting[0]
    voter = {"voter": sample.layout.voter} if sample.layout.voter in sample.names else {}
    numbered = [[int(word) for word in words(name) if word.isdecimal()] for name in columns]
    is_against = any(_AGAINST.search(text) for text, each in found.items() if each.keys() & columns)
    if len(fitting) > 1 or len(columns) != tasks or numbered != sorted(numbered) or is_against:
        question = (
            f"Which column holds the preferred profile in each of the {counted(tasks, 'task')}? "
            "Name them in the tasks' order with --chosen."
        )
        if everything:
            question += f" These name profiles: {', '.join(list(everything)[:_LISTED])}."
        return Guess(voter, question)
    others = sorted(set().union(*columns.values()))
    return with_other_answers(voter | {"chosen": list(columns)}, others, sample.layout)
