hwtree_bus(vme.c)
