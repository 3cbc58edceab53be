"""The station command. Each module parses, calls and prints."""
