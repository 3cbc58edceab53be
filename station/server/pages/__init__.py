"""The gate's part for browsers, in the order of a request:

gate     asks the door who it is, on every path of the pages
sites    refuses what another site's page has sent
sign_in  signs in and out, with the `form`, and slows `guesses`
sockets  ends an open page when its sign-in ends
"""
