"""The service, in the order of a request:

launch    listens, with its `settings`, and runs the `app`
gate      finds out who asks, and whether their role is enough
routes    call the operations
problems  turns every error into a problem document
"""
