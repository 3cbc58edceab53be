"""The service, in the order of a request:

launch      listens, with its `settings`, and runs the `app` with its `log`
proxies     believes a stated proxy about the client
monitoring  logs and counts the request, and says whether the service is up
gate        lets a token in to the API, by the route `table`, and leaves browsers to `pages`
bodies      refuses a body that is too large
routes      call the operations, and give `answers`; `uploads` go to worker processes
problems    turns every error into a problem document

Beside the requests, `events` sweeps for events and sends them.
"""
