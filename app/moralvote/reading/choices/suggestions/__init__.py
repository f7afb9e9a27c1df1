"""Guessing the flags for a table. A guess is only ever shown, never acted on.

It keeps the flags that the user gave, and is shown only if it reads a sample of the table. Where a
wrong guess could reverse a sign, there is a question in its place.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from moralvote.features.words import listed
from moralvote.reading.choices.stored import StoredCells
from moralvote.reading.choices.suggestions.conjoint_form import guess_conjoint
from moralvote.reading.choices.suggestions.contest_form import guess_contests
from moralvote.reading.choices.suggestions.long_form import guess_choices, guess_rankings
from moralvote.reading.choices.suggestions.sample import Guess, Sample
from moralvote.reading.choices.suggestions.trial import Trial, try_guess
from moralvote.reading.choices.suggestions.wide_form import guess_wide, guess_wide_by_cells
from moralvote.reading.layout import Layout, as_flags

_GENERAL_FORMS = (
    "For one row a question: --voter COLUMN --chosen COLUMN --wide 'left_{},right_{}' --sides 0,1\n"
    "For one row an alternative: --voter COLUMN --question COLUMN --chosen COLUMN --features A,B"
)
_MOST_UNNAMED_ANSWERS = 8  # columns that are tried as the answer for their cells alone
_MOST_SKIPPED = 0.5  # a guess that skips more of the rows gives way to a later one that does not


def suggest_flags(stored: StoredCells, layout: Layout) -> str:
    """Lines for the end of an error: a guess, a question, or the flags' general forms."""
    sample = Sample(stored, layout)
    trials: list[Trial] = []
    for guess in _guesses(sample):
        if guess.question:
            if not trials:
                return _ask(sample, guess)
            continue
        trials.append(try_guess(sample, guess))
        if not trials[-1].fault and trials[-1].skipped_share <= _MOST_SKIPPED:
            break
    if working := [trial for trial in trials if not trial.fault]:
        return _offer(min(working, key=lambda trial: trial.skipped_share))
    if layout.describes_study:
        return f"No guess fits the flags given; run it without them for one.\n{_GENERAL_FORMS}"
    if trials and not trials[0].guess.unnamed_answer:
        fault = f"With the flags that seem to fit: {trials[0].fault}"
        return _with_other_flags(fault, trials[0].guess)
    return _GENERAL_FORMS


def _guesses(sample: Sample) -> Iterator[Guess]:
    """Each form's guess, with the user's own flags."""
    layout = sample.layout
    if sample.is_conjoint:
        forms = [guess_conjoint]
    elif "wide" in sample.given:
        forms = [guess_wide]
    elif "winner" in sample.given:
        forms = [guess_contests]
    elif layout.ranked:
        forms = [guess_wide, guess_rankings]
    else:  # Each could be mistaken for one further on, but not for one before it.
        forms = [guess_choices, guess_contests, guess_wide, guess_rankings]
    guesses: Iterator[Guess] = filter(None, (form(sample) for form in forms))
    if guess_wide in forms and not layout.ranked:
        guesses = chain(guesses, islice(guess_wide_by_cells(sample), _MOST_UNNAMED_ANSWERS))
    for guess in guesses:
        flags = guess.flags | sample.given
        if "missing" in flags:
            codes = [*layout.missing, *guess.flags.get("missing", ())]
            flags["missing"] = list(dict.fromkeys(codes))
        yield replace(guess, flags=flags)


def _ask(sample: Sample, guess: Guess) -> str:
    """The guess's question, and its other flags as a trial with a likely reply leaves them."""
    question = guess.question
    if guess.reply:
        trial = try_guess(sample, replace(guess, flags=guess.flags | guess.reply))
        if not trial.fault:
            flags = trial.guess.flags
            others = {name: flags[name] for name in flags if name not in guess.reply}
            guess = replace(trial.guess, flags=others)
    return _with_other_flags("\n".join([*_left_out(guess), question or ""]), guess)


def _with_other_flags(text: str, guess: Guess) -> str:
    if not guess.flags:
        return text
    return f"{text}\nThe other flags seem to be: {as_flags(guess.flags)}"


def _left_out(guess: Guess) -> list[str]:
    """A line on the columns that are no features, if there are any."""
    reasons = [
        f"{name} ({reason})"
        for name, reason in guess.left_out.items()
        if name not in guess.flags.get("features", ())
    ]
    return [f"Left out of the features: {listed(reasons)}"] if reasons else []


def _offer(trial: Trial) -> str:
    guess = trial.guess
    lines = _left_out(guess)
    if guess.unnamed_answer:
        lines.append(
            f"{guess.unnamed_answer} is taken to tell what was chosen. If it tells what was "
            "rejected, the signs will be wrong"
        )
    if trial.main_loss:
        lines.append(f"With this guess, {trial.main_loss}")
    return "\n".join([*lines, f"A guess, to check before use: {as_flags(guess.flags)}"])
