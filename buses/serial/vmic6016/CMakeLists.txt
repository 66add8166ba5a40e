hwtree_plugin(vmic6016 driver.c)
hwtree_plugin(vmic6016.model model.c)
