hwtree_bus(modbus.c modbus_model.c)
