"""Multi-robot mission planning on Petri nets, with live supervision under ROS 2."""
