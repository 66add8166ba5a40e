hwtree_bus(serial.c)
