hwtree_plugin(ip488 driver.c)
hwtree_plugin(ip488.model model.c)
