hwtree_plugin(ls450 driver.c)
hwtree_plugin(ls450.model model.c)
