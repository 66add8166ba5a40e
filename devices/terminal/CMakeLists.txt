hwtree_plugin(terminal driver.c)
hwtree_plugin(terminal.model model.c)
