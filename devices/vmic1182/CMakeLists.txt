hwtree_plugin(vmic1182 driver.c)
hwtree_plugin(vmic1182.model model.c)
