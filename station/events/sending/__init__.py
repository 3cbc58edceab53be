"""Delivering events, at least once:

subscriptions  keeps who wants which events, and puts each change on the audit trail
queue          gives a courier its turn at a subscription, and records what came of it
courier        takes those turns, each in a thread of its own and with no database lock
webhooks       sends one event as a Standard Webhook
mail           sends an e-mail, whose text is from `wording`
"""
