"""How much of what is measured comes from the measurement itself (Gage R&R):

table   reads a study's readings from a table
lot     takes them from a lot's repeated tests
study   gives their shares of variation and of tolerance, and the verdict
"""
