hwtree_plugin(tcp.model model.c)
hwtree_plugin(tcp driver.c endpoint.c)
