"""Events, and who hears of them:

reading       polls the events
subscribing   is what an admin does with subscriptions and with what failed
running       is the work that the service does by itself: sweeping and sending
"""
