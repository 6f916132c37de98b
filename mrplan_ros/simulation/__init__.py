"""Robot models, disturbances and the closed loop without ROS."""
