"""What to do about each reason for skipping a row, where it has cost many."""

_CHECK_QUESTIONS = "Check that --voter and --question mark out one question"
_REMEDIES = {
    "no voter": "Fill in the ids, or name another column with --voter",
    "no question": "Fill in the ids, or count the rows off with --per-question",
    "no answer": 'Check that --chosen names the right column. If these chose "none of these", fill '
    "the cells in and name their value with --none",
    "no preference": 'That is what --tie does. If the answer means "none of these", use --none',
    "an empty category": "Give the empty cells a level, such as none, or leave the column out of "
    "--features. If the alternative was not offered, use --available",
    "a cell that is not a finite number": "Fill in the numbers, or leave the column out of "
    "--features. If the alternative was not offered, use --available",
    "a code of --missing": "Leave the column out of --features, or the code out of --missing",
    "an answer that is not 1 or 0": "Check that --chosen names a column that is filled in for "
    "every row of a question",
    "a question with only one alternative": _CHECK_QUESTIONS,
    "more than one alternative of a question is chosen": _CHECK_QUESTIONS,
    "no alternative of a question is chosen": 'If that means "none of these", use --none',
    "no alternative is ranked first alone": "Check that --chosen holds ranks, with 1 the best",
    "its voter's rows do not divide by --per-question": "Restore the lost rows, or name a column "
    "of question ids with --question",
    "no survey weight": "Fill in the weights, or drop --weight",
    "a survey weight of 0": "To count those voters, drop --weight",
    "the voter failed an attention check": "To keep those voters, leave out --drop-failed",
    "the voter always chose one side": "To keep those voters, leave out --drop-failed",
    "more cells than the header has": "Put quotation marks around cells that hold the separator",
    "the other row of its ResponseID is missing or was skipped": "Train on the whole file, or cut "
    "it by UserID, since the two rows of a dilemma lie far apart",
}


def remedy(reason: str) -> str:
    """A sentence of advice, with no full stop, for rows that were skipped for this reason."""
    return _REMEDIES.get(reason, "Mend those rows in the file")
