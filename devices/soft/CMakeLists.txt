hwtree_plugin(soft driver.c)
