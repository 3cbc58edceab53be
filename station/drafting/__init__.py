"""From a folder of files to the draft of a recipe. Nothing here touches the database.

names   finds the file pattern, the structures and the lengths in the paths
sets    finds the roles, pairs and aggressors in the names of an assembly's four-ports
survey  measures some files of each structure, and checks those lengths against their delay
text    writes the recipe. It states no limit, and no length that the files do not bear out
"""
