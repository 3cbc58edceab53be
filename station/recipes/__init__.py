"""What a recipe says. Nothing here touches the database.

recipe     parses the TOML into structures
patterns   matches a file's path to its lot, serial and structure
clues      says whose a refused file is
metrics    lists what can be limited
limits     holds the limits on metrics, and the rules on faults
overrides  adds what an engineer overruled on the command line
"""
