"""The study as its page needs it: the response of `GET /study`."""

from typing import Any

from moralvote.survey.consent import consent_blocks, consent_version
from moralvote.survey.language import fill
from moralvote.survey.study import Study

# Listed one by one, so that nothing reaches voters by default: the completion code must not.
_PUBLIC = {"features", "about", "participant_parameter", "attention_checks", "record_times"}


def describe(study: Study, questions: int) -> dict[str, Any]:
    """Describe a study that asks each voter this many `questions`, besides its checks."""
    consent = {"version": consent_version(study.consent), "blocks": consent_blocks(study.consent)}
    return {
        "title": study.wording("title"),
        "question": study.wording("question"),
        "introduction": study.wording("introduction"),
        **study.model_dump(include=_PUBLIC),
        "questions": questions + study.attention_checks,
        "consent": consent if study.consent else None,
        "privacy": privacy_text(study),
        "language": study.language,
        "direction": "rtl" if study.is_right_to_left else "ltr",
        "text": study.phrases,
        "untranslated": study.untranslated(),
    }


def privacy_text(study: Study) -> str:
    """A sentence for each thing that this study stores."""
    applies = {
        "use": True,
        "anonymous": not study.participant_parameter,
        "participant": study.participant_parameter,
        "consent": study.consent,
        "about": study.about,
        "times": study.record_times,
        "checks": study.attention_checks,
        "deletion": True,
    }
    return " ".join(fill(study.phrases[f"privacy_{key}"]) for key in applies if applies[key])
