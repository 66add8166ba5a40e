hwtree_bus(memory.c)
