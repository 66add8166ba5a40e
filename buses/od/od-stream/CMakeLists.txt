hwtree_plugin(od-stream driver.c frame.c)
hwtree_plugin(od-stream.model model.c)
