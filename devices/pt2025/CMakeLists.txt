hwtree_plugin(pt2025 driver.c)
hwtree_plugin(pt2025.model model.c)
