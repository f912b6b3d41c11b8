"""Where work is done: in this process, in local ones, or on a cluster."""
