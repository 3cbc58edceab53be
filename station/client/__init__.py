"""A bench's side of the HTTP API. It needs a token, and no database.

connection   the address, the token and the certificate; an answer, or why there is none
calls        what a bench asks of the service, in the types that `ingest` has
"""
