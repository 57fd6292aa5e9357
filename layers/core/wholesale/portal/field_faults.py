"""What a form says where pydantic would quote a pattern or a bound."""

from wholesale.accounts.endpoints import URL_PATTERN
from wholesale.documents import field_fault
from wholesale.errors import shown
from wholesale.messages import Message, message

_FIELD_FAULT = field_fault("", "", "", "").id
_BY_FIELD = {
    shown("id"): message(
        "The id may hold up to 50 letters, digits, hyphens and underscores, and starts with a "
        "letter or a digit."
    ),
    shown("name"): message("Enter a name."),
}


def for_a_form(fault: Message) -> Message:
    """The form's own words for a field's fault, if it has any. Any other message is returned as it is."""
    if fault.id != _FIELD_FAULT:
        return fault
    field = fault.parameters["field"]
    if field == shown("priorityLinkLimitPercent"):
        return message("The limit must be a number from 0 to 100.")
    if fault.parameters["pattern"] == URL_PATTERN:
        return message("An address may hold no spaces or accented letters.")
    return _BY_FIELD.get(field, fault) if fault.parameters["kind"] == "string_pattern_mismatch" else fault
