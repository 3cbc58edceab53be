"""Which lots a transaction has moved to another state. `lot_status` alone decides a state.

reach    finds the lots that the changes can bear on
notes    is what an assessment leaves behind, so that the next can skip most of the lot
part     assesses a few boards, where the rest of the lot is known to be in order
states   compares each lot's state with the one that was last announced
"""
