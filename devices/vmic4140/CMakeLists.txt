hwtree_plugin(vmic4140 driver.c)
hwtree_plugin(vmic4140.model model.c)
