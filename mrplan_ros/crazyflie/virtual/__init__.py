"""A Crazyflie in software, which cflib cannot tell from a real one but by its URI."""
