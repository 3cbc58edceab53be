"""Who may come in:

hashing   makes tokens, and hashes them and passwords
register  keeps the users and tokens, and puts each change on the audit trail
sign_ins  keeps which browsers are signed in
"""
