hwtree_plugin(danfysik driver.c protocol.c)
hwtree_plugin(danfysik.model model.c)
