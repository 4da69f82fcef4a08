"""The actions that a LIF file lists on a node or an edge."""

from palletwise.floor.lif import ACTIONS
from palletwise.intake.lif.entries import Entry, keys

_SENT = {action for actions in ACTIONS.values() for action in actions}
_NEEDS = "REQUIRED", "CONDITIONAL", "OPTIONAL"
_KEYS = keys("actionType actionDescription requirementType required blockingType actionParameters")


def read_actions(properties: Entry, noun: str, name: str) -> set[str]:
    """Their types. `noun` and `name` say whose properties these are."""
    found, findings = set(), properties.findings
    for action in properties.children("actions", required=False):
        action.expect(_KEYS)
        found.add(kind := action.name("actionType"))
        required = action.word("requirementType", _NEEDS, "") == "REQUIRED"
        if required or (action.has("required") and action.flag("required")):
            findings.unsupported.add(f"The REQUIRED action {kind!r} is not supported", noun, name)
        elif kind not in _SENT or noun == "edge":
            sentence = f"Optional and conditional actions on {noun}s are never sent"
            findings.ignored.add(sentence, "action", kind)
        elif action.items("actionParameters", required=False):
            findings.ignored.add("The file's actionParameters are not sent", "action", kind)
    return found
