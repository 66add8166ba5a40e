hwtree_bus(ipack.c prom.c ipack_model.c)
