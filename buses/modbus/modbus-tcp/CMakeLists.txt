hwtree_plugin(modbus-tcp driver.c LINK hwtree-link)
hwtree_plugin(modbus-tcp.model model.c)
