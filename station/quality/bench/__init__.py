"""What an operator needs to know, without reading a whole lot.

boards    what holds a few boards, and whether a scanned one may be tested
activity  a bench's last boards, and a lot's progress
"""
