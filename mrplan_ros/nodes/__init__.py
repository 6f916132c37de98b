"""Thin ROS adapters; the only package that imports rclpy."""
