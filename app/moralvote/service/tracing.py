"""OpenTelemetry. FastAPI makes each request's span; this adds the decision to it."""

from opentelemetry import metrics, trace

_IDS_OF_A_BATCH = 128  # what the SDK keeps of most lists


def is_telemetry_on() -> bool:
    """Say whether anyone has configured a provider of traces or metrics."""
    # Until then, the API hands out placeholders of its own.
    providers = (trace.get_tracer_provider(), metrics.get_meter_provider())
    placeholders = ("opentelemetry.trace", "opentelemetry.metrics")
    return not all(type(one).__module__.startswith(placeholders) for one in providers)


def note_decision(decision_id: str) -> None:
    """Add a decision's id to the request's span."""
    trace.get_current_span().set_attribute("moralvote.decision_id", decision_id)


def note_batch(decision_ids: list[str]) -> None:
    """Add a batch's size and its first decisions' ids to the request's span."""
    span = trace.get_current_span()
    span.set_attribute("moralvote.decisions", len(decision_ids))
    if decision_ids:
        note_decision(decision_ids[0])
        span.set_attribute("moralvote.decision_ids", decision_ids[:_IDS_OF_A_BATCH])
