"""`python -m mrplan_ros.nodes NODE --ros-args -p scenario:=FILE` starts one node."""

import sys

from mrplan_ros.nodes.startup import BAD_INPUT, NODES, run_node

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in NODES:
        print(f"usage: python -m mrplan_ros.nodes {'|'.join(NODES)} [ROS ARGS]", file=sys.stderr)
        sys.exit(BAD_INPUT)
    sys.exit(run_node(sys.argv[1], sys.argv[2:]))
