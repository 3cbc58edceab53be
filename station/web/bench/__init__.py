"""The parts of the bench page.

controls   the serial and the drop box, which no poll draws again, and the keyboard's focus
display    the verdict and what stands beside it, drawn at every poll
"""
