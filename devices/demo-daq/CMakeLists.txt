hwtree_plugin(demo-daq driver.c settings.c streams.c flash.c)
hwtree_plugin(demo-daq.model model.c converters.c boot_memory.c)
