hwtree_plugin(demo-camera driver.c)
hwtree_plugin(demo-camera.model model.c)
