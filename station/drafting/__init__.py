"""From a folder of files to the draft of a recipe. Nothing here touches the database.

names   finds the file pattern, the structures and the lengths in the paths
survey  measures some files of each structure, and checks those lengths against their delay
text    writes the recipe. It states no limit, and no length that the files do not bear out
"""
