hwtree_plugin(demo-timing driver.c)
hwtree_plugin(demo-timing.model model.c)
