hwtree_plugin(hp3458a driver.c)
hwtree_plugin(hp3458a.model model.c)
