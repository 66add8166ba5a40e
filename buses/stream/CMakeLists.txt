hwtree_bus(stream.c message.c stream_model.c)
