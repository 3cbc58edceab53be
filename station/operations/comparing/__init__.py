"""Looking at results beside one another:

lots    gives a lot, or one board of it, with its state
groups  compares boards, lots, benches or the values of a fact
trends  follows a metric from lot to lot
"""
