hwtree_plugin(ipic driver.c)
hwtree_plugin(ipic.model model.c)
