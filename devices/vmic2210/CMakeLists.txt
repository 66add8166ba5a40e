hwtree_plugin(vmic2210 driver.c)
hwtree_plugin(vmic2210.model model.c)
