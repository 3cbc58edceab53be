"""Accounts:

managing   adds, lists, changes and revokes users and tokens
admitting  says who a token, a password or a sign-in belongs to
"""
