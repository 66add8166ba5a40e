hwtree_plugin(vmic4116 driver.c)
hwtree_plugin(vmic4116.model model.c)
