"""What the Overview and the Yield page show:

over_time  yield, throughput and loss, each drawn as a `sketch`
charts     failures by group and by cause
tables     the rows of their tables
"""
