hwtree_bus(od.c typed.c)
