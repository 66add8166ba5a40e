hwtree_plugin(ipic driver.c LINK hwtree-mapping)
hwtree_plugin(ipic.model model.c)
