hwtree_plugin(hpe1313a driver.c)
hwtree_plugin(hpe1313a.model model.c)
