"""From what happens to the people and programs that want to know:

    changes    notes what a writing transaction changes, in whichever process
    announce   makes events of that before the commit; `lots` says which lots changed state
    sweep      finds what comes with time or from aggregates, such as `alarms`
    log        writes events of the `types` in order, and queues their deliveries
    sending    keeps the subscriptions, and sends to them

The types and their data are public.
"""
