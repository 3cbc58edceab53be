"""What a recipe says. Nothing here touches the database.

recipe     parses the TOML
structure  holds and checks the settings of one structure
patterns   matches a file's path to its lot, serial and structure
clues      says whose a refused file is
metrics    lists what can be limited
limits     holds the limits on metrics, and the rules on faults
pairs      names an assembly's pairs, their aggressors, and the files of a set
specs      finds the specifications that it names, and joins their limits to its own
overrides  adds what an engineer overruled on the command line
"""
