"""Quality of service. Every history is bounded, so no slow reader can block a publisher."""

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from mrplan_ros.recording.journal import KEPT_PAGES

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

# For reading poses and commands: it matches any publisher, and old samples are dropped.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# For publishing them: it matches any subscriber.
STREAM = QoSProfile(depth=1)
# For a drone's poses. A subscriber that demands a deadline, as Crazyswarm2's do at 100 Hz, matches
# only a publisher that offers one as short. Nothing happens when it is missed.
RELAY = QoSProfile(depth=1, deadline=Duration(nanoseconds=10_000_000))
# Many nodes share a TF topic, so none of its messages replaces another.
TF = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
TF_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Messages that each count.
QUEUE = QoSProfile(depth=100)
# State: a late subscriber gets the last message.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Events and the journal: a late or stalled subscriber catches up.
HISTORY = QoSProfile(depth=3000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Events from now on.
NEWS = QoSProfile(depth=HISTORY.depth)
# Answers, for a sender whose subscription is found only after its message.
RECEIPTS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
JOURNAL = QoSProfile(depth=KEPT_PAGES, durability=DurabilityPolicy.TRANSIENT_LOCAL)

# Every spin of the executor visits the warning handlers that rclpy adds to each topic. NEWEST,
# STREAM and a LATCHED publisher match whatever is usual, so a large team's topics do without them.
LEAN_SUBSCRIPTION = SubscriptionEventCallbacks(use_default_callbacks=False)
LEAN_PUBLISHER = PublisherEventCallbacks(use_default_callbacks=False)
