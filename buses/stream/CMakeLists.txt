hwtree_bus(stream.c stream_model.c)
