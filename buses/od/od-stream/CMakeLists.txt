hwtree_plugin(od-stream driver.c frame.c)
