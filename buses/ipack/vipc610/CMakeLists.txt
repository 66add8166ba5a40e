hwtree_plugin(vipc610 driver.c)
hwtree_plugin(vipc610.model model.c)
