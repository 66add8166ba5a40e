hwtree_bus(gpib.c)
