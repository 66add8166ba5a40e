hwtree_plugin(prng driver.c)
