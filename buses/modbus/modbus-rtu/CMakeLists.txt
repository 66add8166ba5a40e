hwtree_plugin(modbus-rtu driver.c)
hwtree_plugin(modbus-rtu.model model.c)
