"""The names that messages have on the wire and in recordings are fixed."""

import pytest

from mrplan_ros.execution import messages, wire
from mrplan_ros.model import plans

RELEASED = {
    "PoseSample": messages.PoseSample,
    "Order": messages.Order,
    "Fact": messages.Fact,
    "Event": messages.Event,
    "Status": messages.Status,
    "Plan": plans.Plan,
    "PlanRequest": plans.PlanRequest,
    "Progress": plans.Progress,
}


@pytest.mark.parametrize("tag", RELEASED)
def test_a_released_message_keeps_its_tag(tag):
    assert wire.tag_of(RELEASED[tag]) == tag


def test_a_renamed_class_reads_what_its_old_name_wrote():
    class Report(messages.Fact):
        wire_tag = "Fact"

    text = wire.encode(messages.Fact("signal/a", True))
    assert wire.decode(text, messages.Order, Report) == Report("signal/a", True)
