"""Running the floor:

actions    all that waits for someone
alarms     the drifts that go on, and acknowledging one
yields     yield, the causes of failure, and each product's loss
search     finds a serial or a lot
"""
