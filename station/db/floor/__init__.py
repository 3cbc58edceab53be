"""Queries about the whole floor:

outcomes   what became of each board, for a lot's summary
search     boards by their serial, and lots by their name
waiting    lots, benches and deliveries that wait for someone
"""
