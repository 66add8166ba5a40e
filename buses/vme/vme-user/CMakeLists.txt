hwtree_plugin(vme-user driver.c error_check.c)
hwtree_plugin(vme-user.model model.c)
