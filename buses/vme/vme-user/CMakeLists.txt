hwtree_plugin(vme-user driver.c)
hwtree_plugin(vme-user.model model.c)
