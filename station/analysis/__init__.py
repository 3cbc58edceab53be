"""From files to results, with no database. Both the `analyze` commands and `judging` run this code.

Every analysis starts at `measurement`, which reads a file and checks it. Then:

    inspection   says what the file holds
    loss         removes a `fixture`, and gives the loss with its `loss_interval`
    bare_line    gives the de-embedded line of that loss, for a simulator
    comparison   sets the loss methods side by side
    material     gives Dk and Df from the loss; `airline` does so for a sample
    tdr          gives the impedance of the `reflection`; `line_model` fits a circuit to it
    cable        runs `cable_checks`, removes each `connector`, and finds the `cable_faults`,
                 also from one end in `cable_one_port`; `coupon_faults` does so for a trace
    assembly     makes a measurement of each pair of a larger cable, and gives its wire map
    channel      gives ICN, FOM_ILD, ERL and COM of a victim and its `aggressors`
"""
